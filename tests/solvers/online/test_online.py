import numpy as np
import pytest

import cachebench as cb
from cachebench_solvers.online.bound import WithoutForesight
from tests.cases import SHARED, needs_shared, play
from tests.oracles import best_expected_cost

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


@pytest.mark.parametrize("name", ["mean-capacity", "stability", "mean-backhaul"])
def test_lookahead_nearly_meets_it_under_each_long_run_limit(name):
    instances = [cb.load(f"limits/{name}-tight", seed) for seed in range(1000, 1006)]
    cost = sum(play(instance, "lookahead")[0].cost for instance in instances)
    assert cost / sum(map(online, instances)) == pytest.approx(1, abs=0.012)


def test_it_is_left_empty_with_a_reason_where_it_is_not_valid():
    settings = {"requests.slots": 10}
    row = cb.run("dynamic/autocorrelated-prices", "never", 1, settings=settings, jobs=0).iloc[0]
    assert np.isnan(row["online_bound"]) and "only fitted" in row["online_message"]


def test_on_the_papers_blocks_lookahead_and_adaptive_are_near_the_bound():
    instances = [cb.load("paper/blocks", seed) for seed in range(30)]
    bound = sum(map(online, instances))
    for solver, most in (("lookahead", 0.003), ("adaptive", 0.04)):
        assert -0.003 < sum(play(i, solver)[0].cost for i in instances) / bound - 1 <= most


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
