import math

import numpy as np
import pytest

from cachebench.advising.search import MOST_TRIED, Split, cheapest_value, rounded

LADDER = sorted({rounded(round(value)) for value in np.geomspace(1, 1e6, 5000)})


def search(bill, low=1, high=1e6):
    tried = []

    def bills(values):
        tried.extend(values)
        return [bill(value) for value in values]

    found = cheapest_value(bills, low, high)
    assert len(set(tried)) == len(tried) <= MOST_TRIED
    return found


@pytest.mark.parametrize("best", [3, 47, 1234, 250_000])
def test_it_comes_close_to_the_least_of_a_smooth_bill(best):
    """x + best² / x is least at `best`, where it is twice that."""
    found = search(lambda x: Split(x, best**2 / x))
    assert found + best**2 / found <= 2 * best * 1.005


@pytest.mark.parametrize("loop", [17, 5300, 610_000])
def test_it_finds_the_cliff_of_a_loop(loop):
    assert search(lambda x: Split(x, 3 * loop if x < loop else 0)) == loop


@pytest.mark.parametrize("enough", [1, 9.5, 777, 1e6])
def test_of_equal_costs_it_names_the_smallest_value(enough):
    found = search(lambda x: Split(0, max(1, enough / x)))
    assert found == min(value for value in LADDER if value >= enough)


def test_it_is_within_a_percent_of_trying_every_value_on_uneven_bills():
    for seed in range(50):
        rng = np.random.default_rng(seed)
        needs = np.exp(rng.uniform(0, math.log(1e6), 30))
        gains = rng.exponential(10 ** rng.uniform(1, 5), 30)

        def bill(x, needs=needs, gains=gains):
            return Split(x, gains[needs > x].sum() + gains.sum() / 5)

        assert bill(search(bill)).cost <= 1.01 * min(bill(x).cost for x in LADDER), seed


def test_rounding_up_never_falls_short():
    assert [rounded(x, up=True) for x in (1, 0.0011, 99.1, 101, 1200)] == [
        1,
        0.0011,
        100,
        110,
        1200,
    ]
