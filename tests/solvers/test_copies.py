"""The built-in solvers where copies expire, are overwritten and pay fees."""

import numpy as np
import pytest

import cachebench as cb
from cachebench.plugins.specs import single
from tests.cases import POLICIES, play
from tests.copies_oracle import DELETE, READ, WRITE, Bill, tiny_copies

BY_REQUEST = [name for name in POLICIES if issubclass(single(name).cls, cb.RequestPolicy)]


def one_a_slot(file, sizes, operation=None, **more):
    line = cb.Timeline(file, np.arange(len(file)), len(file), len(sizes), operation=operation)
    return cb.Instance(sizes, line, **{"storage_price": 0, "fetch_price": 1} | more)


def busy(seed, requests=60):
    return tiny_copies(seed, requests, 6, 8, seed % 3 == 0, mean_backhaul=None)


@pytest.mark.parametrize("name", [*BY_REQUEST, "belady"])
def test_copies_that_leave_unasked_never_lead_to_a_wrong_plan(name):
    for seed in range(25):
        instance = busy(seed)
        score = cb.play(instance, name, record=True)
        assert Bill(instance).of_plan(score.plan) == (pytest.approx(score.cost), True), seed


@pytest.mark.parametrize("name", BY_REQUEST)
def test_python_and_machine_code_make_the_same_plan(name):
    for seed in range(8):
        instance, stays = busy(seed, 150), []
        for compile_from in (0, 10**9):
            policy = single(name).cls.create(cb.Setup(instance))
            policy.compile_from = compile_from
            stays.append(cb.play(instance, policy, record=True).plan.stays())
        np.testing.assert_array_equal(*stays)


@pytest.mark.parametrize("name", sorted({*BY_REQUEST, "belady"} - {"never"}))
def test_no_room_is_made_for_a_file_that_may_not_be_cached(name):
    instance = one_a_slot([0, 1, 1, 1] * 5, [2, 2], capacity=3, max_age=[np.inf, 0])
    assert cb.play(instance, name).cost == 16


@pytest.mark.parametrize("name", ["ttl", "landlord"])
def test_the_break_even_time_counts_what_a_hit_saves(name):
    instance = one_a_slot([0] + [1] * 19, [1, 1], storage_price=[1, 0], fetch_price=10, hit_price=4)
    assert play(instance, name)[0].storage_cost == pytest.approx(6)


@pytest.mark.parametrize("name", ["ttl", "landlord", "reuse"])
def test_nothing_is_stored_where_a_hit_is_dearer_than_a_miss(name):
    assert play(one_a_slot([0] * 9, [1], hit_price=2, write_price=1), name)[0].cost == 9


@pytest.mark.parametrize(
    ("operation", "max_age", "misses"),
    [(READ, 99, 4), (WRITE, 99, 3), (DELETE, 99, 3), (READ, 2, 4)],
)
def test_belady_evicts_a_copy_that_cannot_serve_its_next_request(operation, max_age, misses):
    """File 2 takes the room of 1, which is needed last, unless the copy of 0 is of no use."""
    operations = [READ, READ, READ, operation, READ]
    instance = one_a_slot([0, 1, 2, 0, 1], [1] * 3, operations, capacity=2, max_age=[max_age, 9, 9])
    score = cb.play(instance, "belady", record=True)
    assert score.cost == misses
    assert score.plan.dense()[instance.timeline.step[2], 0] == (operation == READ and max_age > 2)
