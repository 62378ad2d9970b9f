import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from evoforecast.data.series.spikes import find_spikes

CALM = np.random.default_rng(0).normal(size=(1, 600))


def test_a_lone_wild_value_is_a_spike_and_a_lasting_one_a_new_level():
    table = CALM.copy()
    table[0, 300], table[0, 500:] = 80, 80
    assert np.flatnonzero(find_spikes(table, 365, 24)).tolist() == [300, 500, 501]


def test_steady_growth_is_no_spike_but_a_leap_on_top_of_it_is():
    table = np.exp(0.04 * np.arange(140) + 0.03 * CALM[:, :140])
    assert not find_spikes(table, 12, 12).any()
    table[0, 60] *= 10
    assert np.flatnonzero(find_spikes(table, 12, 12)).tolist() == [60]


@given(st.integers(60, 599), st.lists(st.integers(0, 599), max_size=20))
def test_a_flag_rests_on_earlier_values_only(end, wild):
    table = CALM.copy()
    table[0, wild] = 50
    np.testing.assert_array_equal(find_spikes(table[:, :end], 365, 24), find_spikes(table, 365, 24)[:, :end])
