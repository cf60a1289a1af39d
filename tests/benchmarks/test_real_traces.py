"""`reuse` and its rivals on three real traces. Its constants were chosen without orm-busy."""

import csv

import pandas as pd
import pytest

import cachebench as cb
from tests.benchmarks.traces import libcachesim_reader
from tests.cases import SHARED, needs_shared, play, real_trace, rival_misses

pytestmark = [needs_shared, pytest.mark.slow]
SIX = ["cloudphysics-10", "cloudphysics-1", "web12", "web12-sized", "orm-busy", "orm-busy-sized"]
# A GB-month. A slot is a minute, which on the last two traces makes 100 requests a second.
RENTS = {"cloudphysics-10": (10, 100), "web12-sized": (1e3, 1e4), "orm-busy-sized": (1e3, 1e4)}


def lower_bound(name):
    with (SHARED / "per-request" / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["solver"] == "optimum"]
    return next(float(row["cost"]) for row in rows if row["instance"] == name)


def rented(name, rent, capped):
    trace, fetch = real_trace(name), cb.Price(flat=4e-7, per_size=0.09e-9)
    storage = cb.Price(per_size=rent / 1e9 / (730 * 60))
    capacity = trace.limits.capacity if capped else None
    return cb.Instance(trace.sizes, trace.timeline, storage, fetch, capacity=capacity)


@pytest.fixture
def judge(figure, capsys):
    def record(regrets, rivals, at_most):
        """`regrets` has a row an instance and a column a solver."""
        with capsys.disabled():
            print("\n" + (100 * regrets).round(1).to_string())
        held_out = regrets.index.str.startswith("orm-busy")
        for label, rows in {"all": regrets, "held out": regrets[held_out]}.items():
            ratio = rows["reuse"].mean() / rows[rivals].mean().min()
            figure(f"{label}: mean regret over the best rival's", ratio, at_most=at_most)

    return record


@pytest.mark.parametrize("name", SIX[4:])
def test_the_rivals_miss_as_libcachesims_do(benchmark, name):
    trace, theirs = real_trace(name), rival_misses(name)
    ratios = benchmark.pedantic(
        lambda: [play(trace, rule)[0].cost / theirs[rule] for rule in ("arc", "s3-fifo")]
    )
    assert ratios == pytest.approx([1, 1], abs=0.01) if name == "orm-busy" else max(ratios) <= 1.02
    assert cb.solve(trace, "libcachesim:algorithm=LRU").upper_bound == play(trace, "lru")[0].cost
    if name == "orm-busy":
        ours, theirs = (cb.solve(trace, s) for s in ("belady", "libcachesim:algorithm=Belady"))
        assert ours.upper_bound == theirs.upper_bound


def test_regret_at_one_a_miss(benchmark, figure, judge):
    def costs(name):
        own = ("reuse", "lru", "arc", "s3-fifo", "gdsf", "landlord", "sieve", "adaptive")
        theirs = {f"their {rule}": misses for rule, misses in rival_misses(name).items()}
        return {rule: play(real_trace(name), rule)[0].cost for rule in own} | theirs

    table = pd.DataFrame(benchmark.pedantic(lambda: list(map(costs, SIX))), index=SIX)
    rivals = list(table.columns[1:])
    judge(table.div(list(map(lower_bound, SIX)), axis=0) - 1, rivals, 0.8)
    worst = (table["reuse"] / table[rivals].min(axis=1)).max()
    figure("cost over the best rival's, at worst", worst, at_most=1.01)


def test_regret_with_rent(benchmark, figure, judge):
    rivals = ["ttl", "landlord", "gdsf"]

    def regrets(instance):
        bound = cb.solve(instance).lower_bound
        solvers = ("reuse", *rivals, "ttl:randomised=true", "s3-fifo", "never")
        return {rule: play(instance, rule)[0].cost / bound - 1 for rule in solvers}

    rows = benchmark.pedantic(
        lambda: {
            f"{name} at {rent:g}{', capped' * capped}": regrets(rented(name, rent, capped))
            for name, rents in RENTS.items()
            for rent in rents
            for capped in (False, True)
        }
    )
    judge(pd.DataFrame(rows).T, rivals, 0.6)
    ours, lru = (play(real_trace("cloud-bill"), rule)[0].cost for rule in ("reuse", "lru"))
    figure("cost over lru's on cloud-bill", ours / lru, at_most=1.02)


def test_reuse_against_libcachesims_lhd(benchmark, figure, timed):
    """LHD runs in C from a binary trace. Our time includes the referee."""
    libcachesim, trace = pytest.importorskip("libcachesim"), real_trace("orm-busy-sized")
    reader, requests = libcachesim_reader(trace), len(trace.timeline)

    def lhd():
        return libcachesim.LHD(int(trace.limits.capacity), hashpower=17).process_trace(reader())[0]

    play(real_trace("web12"), "reuse")
    (ours, _), (theirs, miss_ratio) = benchmark.pedantic(
        lambda: (timed(lambda: play(trace, "reuse"), 2), timed(lhd, 2))
    )
    assert miss_ratio * requests == pytest.approx(rival_misses("orm-busy-sized")["lhd"], rel=0.1)
    figure("requests a second", requests / ours, at_least=500_000)
    figure("times as fast as LHD", theirs / ours)
