import numpy as np
import pytest

import cachebench as cb
from tests.cases import SHARED, VARIANTS, decisions, expected, needs_shared, paging, play


@needs_shared
@pytest.mark.parametrize("solver", ["lru", "fifo", "sieve"])
@pytest.mark.parametrize("name", ["cpp.toml", "cs.toml", "gli.toml"])
def test_miss_counts_equal_libcachesims(name, solver):
    assert play(cb.load(SHARED / name), solver)[0].cost == float(expected(solver)[name]["cost"])


def textbook(rule, instance):
    """A queue of [file, score, count], oldest first."""
    queue, floor, hand, rows = [], 0.0, 0, []
    for t in range(instance.slots):
        held = {entry[0] for entry in queue}
        for f in sorted(instance.requests.at(t), key=lambda f: (f not in held, f)):
            size = instance.sizes[f]
            if size > instance.limits.capacity:
                continue
            while (
                f not in held
                and size + sum(instance.sizes[e[0]] for e in queue) > instance.limits.capacity
            ):
                while rule == "sieve" and queue[hand][2] > 1:
                    queue[hand][2], hand = 1, (hand + 1) % len(queue)
                floor = queue.pop(
                    hand if rule == "sieve" else min(range(len(queue)), key=lambda i: queue[i][1])
                )[1]
                hand = hand if hand < len(queue) else 0
            entry = next((e for e in queue if e[0] == f), [f, 0, 0])
            entry[2] += 1
            entry[1] = {
                "lfu": entry[2],
                "gdsf": floor + entry[2] * instance.fetch_price.at(t)[f] / size,
            }.get(rule, 0)
            if f not in held or rule not in ("fifo", "sieve"):
                queue = [*(e for e in queue if e[0] != f), entry]
        rows.append(np.isin(np.arange(instance.files), [entry[0] for entry in queue]))
    return np.array(rows)


@pytest.mark.parametrize("rule", ["lru", "fifo", "lfu", "gdsf", "sieve"])
@pytest.mark.parametrize("seed", range(4))
def test_with_sizes_and_many_requests_a_slot_they_follow_the_textbook(rule, seed):
    rng = np.random.default_rng(seed)
    requests, fetch = rng.random((80, 14)) < rng.random(14) / 3, rng.random((80, 14))
    instance = cb.Instance(rng.integers(1, 12, 14), requests, 0, fetch, capacity=10 + 12 * seed)
    assert (decisions(instance, rule) == textbook(rule, instance)).all()


def test_ttl_holds_until_storage_has_cost_one_fetch():
    instance = cb.Instance([1], np.array([[1, 0, 0, 0, 0, 1, 0]]).T, 2, 6)
    assert decisions(instance, "ttl")[:, 0].tolist() == [1, 1, 1, 0, 0, 1, 1]


@pytest.mark.parametrize("name", ["mean-capacity", "stability"])
def test_eviction_policies_keep_long_run_limits_on_storage(name):
    assert all(play(cb.load(f"quick/{name}"), rule)[0].feasible for rule in ("lru", "sieve"))


@pytest.mark.parametrize("solver", VARIANTS)
def test_a_file_larger_than_the_cache_is_served_never_cached_and_evicts_nothing(solver):
    plan = decisions(paging([0, 1] * 20, 5, [1, 9]), solver)
    assert not plan[:, 1].any()
    assert solver == "never" or plan[:, 0].any()
