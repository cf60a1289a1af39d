import itertools

import numpy as np
import pytest

import cachebench as cb
from cachebench.proofs.losses import CAUSES, DECISIONS, losses
from tests.cases import LIMITS, random_case
from tests.oracles import all_plans, judge
from tests.twins import tiny_trace

PRICED = [(), *((name,) for name in LIMITS), LIMITS]


@pytest.mark.parametrize("limits", PRICED)
def test_any_plan_costs_the_bound_and_its_losses_at_any_multipliers(limits):
    for seed in range(40):
        case, rng = random_case(seed, limits), np.random.default_rng(seed)
        instance = cb.Instance(**case)
        scale = np.abs(case["fetch_price"]).max() / instance.sizes.mean()
        prices = {b.name: rng.random(len(b.amount)) * scale for b in instance.budgets}
        held = (rng.random((instance.slots, instance.files)) < 0.5) & instance.cacheable
        found = losses(instance, prices, cb.Plan.of(held))
        cost = judge(case, held[None])[0][0]
        close = {"abs": 1e-9 * (abs(cost) + abs(found.bound) + scale * instance.sizes.sum())}
        assert found.by_slot.min() >= 0
        assert found.by_file.sum(axis=0) == pytest.approx(found.by_slot.sum(axis=0))
        assert found.bound == pytest.approx(cb.dual_bound(instance, prices), **close)
        assert found.bound + found.by_slot.sum() + found.room_unused == pytest.approx(cost, **close)


@pytest.mark.parametrize(
    ("requests", "held", "cause", "slot", "loss"),
    [
        ([1, 0, 0], [1, 0, 0], "held_in_vain", 0, 1),
        ([1, 1, 0], [0, 0, 0], "dropped_too_soon", 0, 10 - 1),
        ([0, 0, 0], [0, 1, 0], "prefetched_in_vain", 1, 10 + 1),
        ([0, 0, 1], [0, 0, 0], "missed_prefetch", 1, 50 - 10 - 1),
    ],
)
def test_each_mistake_is_charged_to_its_own_cause_and_slot(requests, held, cause, slot, loss):
    instance = cb.Instance([1], np.c_[requests], 1, np.c_[[10, 10, 50]])
    expected = np.zeros((3, 4))
    expected[slot, DECISIONS.index(cause)] = loss
    assert losses(instance, {}, cb.Plan.of(np.c_[held])).by_slot.tolist() == expected.tolist()


def test_without_limits_only_the_cheapest_plans_lose_nothing():
    case = random_case(3, (), slots=3, files=2)
    plans, instance = all_plans(3, 2), cb.Instance(**case)
    costs = judge(case, plans)[0]
    lost = [losses(instance, {}, cb.Plan.of(plan)).by_slot.sum() for plan in plans]
    assert lost == pytest.approx(costs - costs.min(), abs=1e-9 * costs.max())


class Coin(cb.Policy):
    def decide(self, slot):
        return self.setup.fit(self.setup.rng.random(len(slot.cached)) < 0.5, slot=slot)


def test_the_causes_of_a_run_sum_to_its_regret_under_every_limit():
    cases = itertools.product(PRICED, range(4))
    instances = [cb.Instance(**random_case(seed, limits, 4, 3)) for limits, seed in cases]
    instances += [tiny_trace(seed) for seed in range(16)]
    rows = cb.run(instances, ["lru", "never", Coin], 1, jobs=0)
    causes, judged = rows[[f"cause_{name}" for name in CAUSES]], rows["regret"].notna()
    assert causes.notna().all(axis=1).equals(judged) and judged.mean() > 0.7
    assert ((causes.sum(axis=1) - rows["regret"]).abs() <= 1e-8 * rows["cost"].abs())[judged].all()
    assert (rows["overshoot_charge"] > 0).any() and (causes != 0)[judged].any().sum() >= 5
    assert (causes[judged].iloc[:, :5] >= 0).all(axis=None)
