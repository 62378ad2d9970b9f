import numpy as np
import pytest

from evoforecast import InputError
from evoforecast.ensemble.committees import Committee, CommitteeKind, Evidence, combine

RANDOM = np.random.default_rng(0)
ACTUAL, WEEKDAYS = RANDOM.normal(100, 10, (700, 2)), np.repeat(np.arange(700) % 7, 2).reshape(700, 2)
FORECASTS = {
    name: ACTUAL + RANDOM.normal(0, spread, ACTUAL.shape) for name, spread in zip("dcba", (9, 2, 1.02, 1), strict=True)
}


def fit(forecasts=FORECASTS, **settings):
    return Committee.parse(settings).fit(Evidence(forecasts, ACTUAL, WEEKDAYS))


def error(forecast):
    return np.abs(forecast - ACTUAL).mean()


def test_the_vote_is_the_mean():
    np.testing.assert_allclose(
        combine(fit(kind="vote"), FORECASTS, WEEKDAYS), np.mean(list(FORECASTS.values()), axis=0)
    )


def test_rank_votes_are_four_three_two_one():
    part = fit(kind="weighted-vote")["any"]
    assert part["weights"] == pytest.approx([0.4, 0.3, 0.2, 0.1])
    assert part["members"][2:] == ["c", "d"]


def test_given_weights_follow_their_members():
    part = fit(kind="weighted-vote", members=list("abcd"), weights=[0, 0, 1, 3])["any"]
    assert part == {"members": ["c", "d"], "weights": [0.25, 0.75]}
    with pytest.raises(InputError, match="one weight per member"):
        fit(kind="weighted-vote", members=["a"], weights=[1, 2])


@pytest.mark.parametrize("kind", ["greedy", "stack"])
def test_learned_committees_beat_their_best_member_on_unseen_blocks(kind):
    committee, evidence = Committee(kind=kind), Evidence(FORECASTS, ACTUAL, WEEKDAYS)
    assert error(committee.cross_fit(evidence, committee.fit(evidence))) < 0.85 * error(FORECASTS["a"])


def test_the_tolerance_keeps_those_near_the_best():
    assert set(fit(kind="vote", tolerance=0.2)["any"]["members"]) == {"a", "b"}


def test_members_can_be_chosen_for_each_weekday():
    experts = {str(day): np.where(day == WEEKDAYS, ACTUAL, 0) for day in range(7)}
    assert error(combine(fit(experts, kind="vote", best=1, per_weekday=True), experts, WEEKDAYS)) == 0


@pytest.mark.parametrize("kind", list(CommitteeKind))
def test_perfect_members_stay_perfect(kind):
    perfect = dict.fromkeys("ab", ACTUAL)
    assert error(combine(fit(perfect, kind=kind), perfect, WEEKDAYS)) < 1e-9


def test_the_pinball_loss_picks_the_better_distribution():
    levels, point = (0.1, 0.9), FORECASTS["a"]
    quantiles = {
        name: point[..., None] + width * np.array([-1.28, 1.28]) for name, width in (("wide", 9), ("right", 1))
    }
    evidence = Evidence(dict.fromkeys(quantiles, point), ACTUAL, WEEKDAYS, quantiles=quantiles, levels=levels)
    assert Committee(kind="greedy", metric="pinball").fit(evidence)["any"]["members"] == ["right"]


def test_in_a_panel_each_series_leans_to_its_own_expert():
    rows = np.repeat([0, 1], 350)
    experts = {str(row): np.where((rows == row)[:, None], FORECASTS["a"], FORECASTS["d"]) for row in (0, 1)}
    part = Committee(kind="greedy").fit(Evidence(experts, ACTUAL, WEEKDAYS, rows=rows))["any"]
    assert [part["members"][number] for number in part["weights_by_series"].argmax(axis=1)] == ["0", "1"]
    assert part["weights_by_series"].max(axis=1).min() > 0.65


@pytest.mark.parametrize(("separate_forecasts", "share_of_c"), [(1, 5 / 19), (1e6, 0)])
def test_an_adaptive_committee_trusts_a_lead_only_with_evidence(separate_forecasts, share_of_c):
    # At 20% behind, of the 70% that are tolerated, c keeps five sevenths of the prior weight that a and b have.
    errors = FORECASTS["a"] - ACTUAL
    forecasts = FORECASTS | {"b": ACTUAL - errors, "c": ACTUAL + 1.2 * errors}
    evidence = Evidence(
        forecasts, ACTUAL, WEEKDAYS, prior_weights=dict.fromkeys("abcd", 1), separate_forecasts=separate_forecasts
    )
    part = Committee(kind="adaptive").fit(evidence)["any"]
    weights = dict(zip(part["members"], part["weights"], strict=True))
    assert weights.get("c", 0) == pytest.approx(share_of_c, abs=0.01)
    assert weights.get("d", 0) < 0.01
