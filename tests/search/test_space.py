import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoforecast import InputError
from evoforecast.search import Choice, Flag, Float, Integer, Space

SPACE = Space({"n": Integer(-3, 9), "rate": Float(1e-4, 1, log=True), "kind": Choice("abc"), "on": Flag()})


@given(st.lists(st.integers(0, 1), min_size=SPACE.bits, max_size=SPACE.bits))
def test_every_genome_decodes_within_bounds_and_encodes_back(genome):
    genes = SPACE.decode(genome)
    assert -3 <= genes["n"] <= 9
    assert 1e-4 <= genes["rate"] <= 1
    assert SPACE.decode(SPACE.encode(genes)) == genes


@pytest.mark.parametrize("levels", [1, 2, 5, 8, 13])
def test_every_value_can_be_reached(levels):
    space = Space({"n": Integer(1, levels)})
    assert {space.decode(bits)["n"] for bits in itertools.product((0, 1), repeat=space.bits)} == set(
        range(1, levels + 1)
    )


@pytest.mark.parametrize("make", [lambda: Integer(2, 1), lambda: Float(0, 1, log=True), lambda: Choice([])])
def test_impossible_dimensions_are_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize(
    ("other", "message"), [({"kin": "a"}, "Did you mean 'kind'"), ({"kind": "z"}, "never"), ({"n": 1}, "one another")]
)
def test_impossible_conditions_are_refused(other, message):
    with pytest.raises(InputError, match=message):
        Space({"kind": Choice("ab"), "n": Integer(0, 3).when(**other)})


def test_fixing_a_setting_settles_those_that_depend_on_it():
    space = Space({"kind": Choice("ab"), "n": Integer(0, 3).when(kind="a"), "m": Flag().when(n=1)})
    assert space.without({"kind": "b"}).dimensions == {}
    assert space.without({"kind": "a"}).at([1, 1]) == {"n": 1, "m": True}
