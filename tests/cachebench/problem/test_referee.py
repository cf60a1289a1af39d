import numpy as np
import pytest

import cachebench as cb
from tests.cases import random_case
from tests.oracles import judge


@pytest.mark.parametrize("seed", range(60))
def test_cost_and_feasibility_match_the_formulas(seed):
    case = random_case(seed)
    instance = cb.Instance(**case)
    plans = np.random.default_rng(seed).random((25, instance.slots, instance.files)) < 0.4
    for plan, cost, fits in zip(plans, *judge(case, plans), strict=True):
        score = cb.evaluate(instance, plan)
        assert score.cost == pytest.approx(cost, abs=1e-13 * np.abs(case["fetch_price"]).max())
        assert score.feasible == fits


def test_a_worked_example():
    requests = [[1, 0], [1, 1], [0, 1]]
    instance = cb.Instance([2, 3], requests, 1, [10, 20], discount=0.5, mean_capacity=2)
    score = cb.evaluate(instance, [[1, 1], [0, 0], [0, 0]])
    assert (score.storage_cost, score.fetch_cost) == (2, 10 + 20 + 20 / 4)
    assert (score.hit_ratio, score.byte_hit_ratio, score.caching_ratio) == (0.5, 0.5, 2 / 6)
    assert score.excess == {"mean_capacity": 5 - 2 * 1.75}
    assert score.status == "ok"


def test_one_byte_over_is_invalid_and_sums_do_not_overflow():
    instance = cb.Instance(np.array([2**31 - 1] * 3, np.int32), [[1, 1, 1]], capacity=3 * 2**31 - 4)
    score = cb.evaluate(instance, [[1, 1, 1]])
    assert (score.status, score.excess) == ("invalid", {"capacity": 1})


def test_a_broken_backhaul_has_its_own_status():
    instance = cb.Instance([2, 3], [[1, 1]], backhaul=4)
    assert cb.evaluate(instance, [[0, 0]]).status == "over_limit"


@pytest.mark.parametrize("plan", [[[1, 0, 0]], [[0.5, 1]], [[np.nan, 1]], None, [["1", "0"]]])
def test_a_malformed_plan_is_refused(plan):
    with pytest.raises(cb.InvalidPlan):
        cb.evaluate(cb.Instance([1, 1], [[1, 1]]), plan)
