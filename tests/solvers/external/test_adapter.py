import sys

import numpy as np
import pytest

import cachebench as cb
from tests.cases import needs_shared, paging, play, real_trace
from tests.twins import tiny_trace

pytest.importorskip("libcachesim")


def trace(**changes):
    usual = {"sizes": 1 + np.arange(40) % 7, "storage_price": 0, "capacity": 50}
    return tiny_trace(
        1, 2000, 9, 40, **usual | {"mean_capacity": None, "mean_backhaul": None} | changes
    )


@pytest.mark.parametrize(
    "changes", [{"initial": np.arange(40) < 9}, {"initial": None, "capacity": None}]
)
def test_its_lru_costs_exactly_what_lru_costs(changes):
    instance = trace(**changes)
    theirs = cb.solve(instance, "libcachesim:algorithm=lru")
    assert (theirs.upper_bound, theirs.lower_bound) == (play(instance, "lru")[0].cost, None)


@needs_shared
@pytest.mark.parametrize(
    ("name", "ours", "theirs"), [("cloudphysics-10", "lru", "LRU"), ("web12", "belady", "Belady")]
)
def test_it_agrees_with_the_built_in_rules_on_real_traces(name, ours, theirs):
    solvers = [ours, f"libcachesim:algorithm={theirs}"]
    rows = cb.run(real_trace(name), solvers, jobs=0, bound=False)
    assert rows["cost"][0] == rows["cost"][1]
    assert (rows["knows"] == "the whole future").tolist() == [ours == "belady"] * 2


def test_a_random_policy_repeats_itself():
    assert len({cb.solve(trace(), "libcachesim:algorithm=Random").upper_bound for _ in "ab"}) == 1


def test_slots_are_replayed_too():
    assert cb.solve(paging([0, 1, 0, 2, 1, 0], 2), "libcachesim").upper_bound == 5


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"storage_price": 1}, "cannot bill storage"),
        ({"max_age": 1}, "only told of reads"),
        ({"sizes": [0.5] * 40}, "whole sizes"),
    ],
)
def test_what_it_cannot_do_is_skipped_with_the_reason(changes, told):
    row = cb.run(trace(**changes), ["libcachesim"], jobs=0, bound=False).iloc[0]
    assert row["status"] == "skipped" and told in row["message"]


def test_its_abort_is_an_error_and_not_the_end_of_this_process():
    with pytest.raises(cb.SolverError, match="S3FIFO stopped"):
        cb.solve(paging([0, 1, 0], 2), "libcachesim:algorithm=s3-fifo")


def test_a_wrong_name_and_a_missing_package_are_refused_before_any_run(monkeypatch):
    with pytest.raises(cb.InputError, match=r"Did you mean 'LHD'\? Choose from: ARC, Belady"):
        cb.run(trace(), ["libcachesim:algorithm=LHDD"], jobs=0)
    monkeypatch.setitem(sys.modules, "libcachesim", None)
    with pytest.raises(cb.InputError, match="pip install"):
        cb.run(trace(), ["libcachesim:algorithm=LRU"], jobs=0)
