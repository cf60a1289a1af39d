import numpy as np
import pytest

import cachebench as cb
from cachebench_solvers.external.recorded import Recorded
from tests.copies_oracle import DELETE, tiny_copies


class RealCache(cb.RequestPolicy):
    """Stores everything, evicts other files at random, and logs its hits."""

    def __init__(self, setup):
        self.rng, self.files, self.hits = setup.rng, len(setup.sizes), []

    def on_request(self, request, cache):
        self.hits.append(request.hit)
        if (other := int(self.rng.integers(self.files))) != request.file and other in cache:
            cache.evict(other)
        cache.admit()


def logged(file, hits, time=None, **more):
    time = np.arange(len(file)) if time is None else time
    line = cb.Timeline(file, time, int(time[-1]) + 1, max(file) + 1, recorded=hits)
    return cb.Instance(np.ones(line.files), line, **{"storage_price": 0, "fetch_price": 1} | more)


def solved(instance):
    solution = Recorded().solve(instance, cb.Deadline())
    return cb.evaluate(instance, solution.plan), solution


def test_from_its_log_alone_a_cache_gets_the_bill_that_it_had():
    free = dict.fromkeys(["capacity", "mean_capacity", "mean_backhaul"]) | {"storage_price": 0}
    for seed in range(100):
        given = tiny_copies(seed, 40, 4, 4, seed % 3 == 0, **free)
        line, cache = given.timeline, RealCache(cb.Setup(given, seed))
        bill, hits = cb.play(given, cache), np.zeros(len(line), dtype=bool)
        deletes = False if line.operation is None else line.operation == DELETE
        hits[(given.sizes[line.file] > 0) & np.logical_not(deletes)] = cache.hits
        log = cb.Timeline(
            line.file, line.time, line.slots, line.files, end=line.end, recorded=hits,
            prefix_rule=line.prefix_rule, **line.details,
        )  # fmt: skip
        score, solution = solved(cb.Instance(
            given.sizes, log, **given.prices, max_age=given.max_age, max_idle=given.max_idle,
            initial=given.initial, discount=given.discount,
        ))  # fmt: skip
        for part in ("fetch_cost", "write_cost", "hit_cost"):
            assert getattr(score, part) == pytest.approx(getattr(bill, part)), (seed, part)
        assert solution.rent_known and "cannot explain" not in solution.message


def test_a_log_that_begins_warm_pays_for_each_first_request():
    score, solution = solved(logged([0, 1, 0, 1, 1], [1, 1, 1, 0, 1]))
    assert score.cost == 3
    assert "80.0%" in solution.message and "2 on a file's first request" in solution.message
    assert "max_age" not in solution.message


def test_hits_after_the_age_point_to_max_age():
    score, solution = solved(logged([0] * 7, [0, 1, 1, 1, 1, 1, 1], max_age=2, write_price=0.5))
    assert (score.fetch_cost, score.write_cost) == (3, 1.5)
    assert "2 after the copy's time was up" in solution.message and "max_age" in solution.message


@pytest.mark.parametrize("fees", [{}, {"write_price": 0}])
def test_a_miss_stays_a_miss_at_the_very_time_of_the_last_request(fees):
    assert solved(logged([0] * 4, [0, 0, 1, 0], np.zeros(4), **fees))[0].cost == 3


def test_a_warm_copy_serves_the_first_step_even_if_the_log_says_miss():
    line = cb.Timeline([0] * 3, [0, 1, 2], 3, 1, recorded=[0, 1, 1], ttl=[9.0] * 3)
    score, solution = solved(cb.Instance([1], line, 0, 1, initial=[1], max_age=1.5))
    assert score.cost == 1 and "1 after the copy's time was up" in solution.message


def test_rent_is_unknown():
    assert not solved(logged([0, 0], [0, 1], storage_price=1))[1].rent_known


def test_it_is_skipped_with_the_room_that_its_hits_need():
    with pytest.raises(cb.Skip, match="at least 3, and this instance has 2"):
        solved(logged([0, 1, 2] * 2, [0, 0, 0, 1, 1, 1], capacity=2))
    score = solved(logged([0, 1, 2, 0, 1], [0, 0, 0, 1, 1], capacity=2, write_price=1))[0]
    assert score.feasible and score.write_cost == 2


def test_it_runs_by_default_only_where_the_trace_has_hits():
    assert Recorded.runs_by_default(logged([0], [0]))
    assert not Recorded.runs_by_default(logged([0], None))
    with pytest.raises(cb.Skip, match="which reads hit"):
        solved(logged([0], None))
