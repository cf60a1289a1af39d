import itertools

import numpy as np
import pytest

import cachebench as cb
from cachebench.proofs.losses import online_regret
from cachebench_solvers.online.bound import WithoutForesight
from tests.cases import SHARED, needs_shared, play
from tests.oracles import all_plans, best_expected_cost

CLASSIC = ["lru", "fifo", "lfu", "sieve", "gdsf", "ttl", "never"]


def online(instance):
    return WithoutForesight().bound(instance, cb.Deadline())


def tiny(write, seed, limits=""):
    text = f"""
        discount = {[1, 0.8][seed % 2]}
        initial = {[[], [1]][seed // 2 % 2]}
        sizes = {{ low = 1, high = 4 }}
        requests = {{ generator = "blocks", blocks = 2, slots = 5, files = 3 }}
        storage_price = {{ flat = {{ blocks = [-1, 3, 6] }}, factors = [0.2, 1.8] }}
        fetch_price = {{ flat = {{ blocks = [8, 30] }}, per_size = 1, factors = [0.3, 1.7] }}
        {limits}
    """
    return cb.load(write("tiny.toml", text), seed)


@pytest.mark.parametrize("seed", range(4))
def test_it_equals_the_exact_optimum_without_limits_and_is_below_it_with_one(write, seed):
    free, capped = tiny(write, seed), tiny(write, seed, 'limits.capacity = "55%"')
    assert online(free) == pytest.approx(best_expected_cost(free), rel=1e-12)
    assert online(free) < online(capped) <= best_expected_cost(capped)


def every_trajectory(**options):
    """Two files in three slots, with a storage price of 0.5 or 3.5 in each, and their odds."""
    sizes, popularity, fetch = np.array([1.0, 2.0]), np.array([0.7, 0.8]), np.array([4.0, 19.0])
    law = cb.Distribution(
        np.array([0]),
        popularity[None],
        cb.PriceLaw(sizes, [[[0, 0.5], [0, 3.5]]], np.zeros((2, 2))),
        cb.PriceLaw(sizes, [[[0, 0]]], [fetch]),
    )
    for requests, storage in itertools.product(all_plans(3, 2), all_plans(3, 1)):
        instance = cb.Instance(
            sizes, requests, 0.5 + 3 * storage, fetch, distribution=law, **options
        )
        yield instance, np.where(requests, popularity, 1 - popularity).prod() / 8


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"capacity": 2, "capacity_price": 3},
        {"mean_capacity": 0.6, "discount": 0.9},
        {"stability": True, "discount": 0.5, "initial": [True, False]},
        {"mean_backhaul": 1.0},
    ],
    ids=lambda options: "-".join(options),
)
def test_online_regret_has_the_mean_of_cost_less_the_bound(options):
    instances, odds = zip(*every_trajectory(**options), strict=True)
    bound, prices = WithoutForesight().bound_with_multipliers(instances[0], cb.Deadline())
    worth = WithoutForesight().worth_of_holding(instances[0], prices)
    assert sum(odds) == pytest.approx(1)
    assert not options or any(values.any() for values in prices.values())
    scores = [cb.play(i, Fickle(cb.Setup(i)), record=True) for i in instances]
    above = np.array([score.cost - bound for score in scores])
    estimates = np.array(
        [online_regret(i, prices, worth, s.plan) for i, s in zip(instances, scores, strict=True)]
    )
    assert estimates @ odds == pytest.approx(above @ odds, rel=1e-9)
    assert estimates[[score.feasible for score in scores]].min() >= 0
    row = cb.run(instances[-1], Fickle, 1, jobs=0, bound="dp").iloc[0]
    assert (row["online_regret"], row["online_bound"]) == (estimates[-1], bound)


class Fickle(cb.Policy):
    """It keeps, drops and prefetches, by all that it has seen."""

    def decide(self, slot):
        cheap = slot.storage_price < 1
        return self.setup.fit((slot.requested != slot.cached) | (cheap & slot.requested[::-1]))


def test_a_solver_that_sees_the_future_has_no_online_regret():
    rows = cb.run("quick/no-limits", ["dp", "lookahead", "never"], 1, jobs=0, bound="dp")
    clairvoyant, best, worse = rows["online_regret"]
    assert np.isnan(clairvoyant) and best == pytest.approx(0, abs=1e-9) and worse > 1


@pytest.mark.parametrize("name", ["mean-capacity", "stability", "mean-backhaul"])
def test_lookahead_nearly_meets_it_under_each_long_run_limit(name):
    rows = cb.run(f"limits/{name}-tight", "lookahead", [1000, 1001], jobs=0, bound="dp")
    assert rows["online_regret"].sum() / rows["online_bound"].sum() == pytest.approx(0, abs=0.012)


def test_it_is_left_empty_with_a_reason_where_it_is_not_valid():
    settings = {"requests.slots": 10}
    row = cb.run("dynamic/autocorrelated-prices", "never", 1, settings=settings, jobs=0).iloc[0]
    assert np.isnan(row["online_bound"]) and "only fitted" in row["online_message"]


def test_on_the_papers_blocks_lookahead_and_adaptive_are_near_the_bound():
    rows = cb.run("paper/blocks", ["lookahead", "adaptive"], 3, jobs=0, bound="dp")
    above = (rows["online_regret"] / rows["online_bound"]).groupby(rows["solver"])
    assert above.min().min() > 0
    assert above.max()["lookahead"] <= 0.003 and above.max()["adaptive"] <= 0.04
    # With 30 seeds, an interval is 0.37 standard deviations to each side.
    assert 0.37 * above.std()["lookahead"] < 0.0002


@pytest.mark.parametrize("requests", [{}, {"generator": "drift", "blocks": None}])
def test_adaptive_beats_mq_learning_when_only_popularity_changes(requests):
    settings = {f"requests.{key}": value for key, value in requests.items()}
    instance = cb.load(
        "paper/blocks", settings=settings | {"storage_price.flat": 2, "fetch_price.flat": 44}
    )
    assert play(instance, "adaptive")[0].cost < 0.9 * play(instance, "mq-learning")[0].cost


@needs_shared
def test_adaptive_beats_every_classic_policy_on_a_real_trace():
    instance = cb.load(SHARED / "cloudphysics-capped.toml")
    assert play(instance, "adaptive")[0].cost <= min(play(instance, s)[0].cost for s in CLASSIC)


@pytest.mark.parametrize("solver", ["adaptive", "lookahead"])
@pytest.mark.parametrize("name", ["mean-capacity", "stability", "backhaul"])
def test_they_keep_these_limits_on_the_trajectory(name, solver):
    assert play(cb.load(f"limits/{name}-tight", 1000), solver)[0].feasible
