import os
from pathlib import Path

import pytest

import cachebench as cb
from tests.benchmarks.traces import generated_trace
from tests.cases import SHARED, needs_shared

pytestmark = pytest.mark.slow


def test_two_jobs_against_one(benchmark, figure, timed):
    cb.run("paper/blocks", seeds=1)  # Compiles.
    seconds, one = timed(lambda: cb.run("paper/blocks", seeds=30, out="one"))
    two = benchmark.pedantic(lambda: cb.run("paper/blocks", seeds=30, out="two", jobs=2))
    assert one["cost"].equals(two["cost"])
    figure("times as fast as one job", seconds / benchmark.stats.stats.min, at_least=1.7)


def test_overhead_of_many_tiny_runs(benchmark, figure, timed):
    """Each run has an instance of its own, and all of the time counts as overhead."""

    def run(count):
        settings = {"requests.slots": 2, "requests.files": 2}
        return cb.run(
            "quick/capacity", "never", count, settings=settings, bound=False, out=f"{count}"
        )

    few, _ = timed(lambda: run(1000))
    assert len(benchmark.pedantic(run, (10_000,))) == 10_000
    each = benchmark.stats.stats.min / 10_000
    figure("ms a run at 10,000", 1000 * each, at_most=10)
    figure("that over the time a run at 1,000", each / (few / 1000), at_most=1.2)


def test_the_readmes_trace_example_right_after_installing(benchmark, figure, python):
    """An empty folder for machine code stands in for a new installation."""
    trace = Path(__file__).parents[2] / "examples/requests.csv"
    prices = "--storage-price-per-size 20/GB-month --fetch-price-per-size 0.09/GB"
    line = ["-m", "cachebench", "run", trace, "--per-request", "--capacity", "20%", *prices.split()]
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(Path("machine-code").absolute())}
    assert benchmark.pedantic(lambda: python(*line, env=fresh)).status == 0
    figure("seconds by the clock", benchmark.stats.stats.min, at_most=20)


@needs_shared
def test_solving_a_small_trace_as_a_command(benchmark, figure, python):
    line = ["-m", "cachebench", "solve", SHARED / "per-request/small.toml"]
    assert benchmark.pedantic(lambda: python(*line), rounds=3, warmup_rounds=1).status == 0
    figure("seconds by the clock", benchmark.stats.stats.median, at_most=5)


def test_a_default_run_on_ten_million_requests(benchmark, figure, python):
    line = ["-m", "cachebench", "run", generated_trace(10_000_000)]
    assert python(*line, "--out", "compiles", timeout=900).status == 0
    assert benchmark.pedantic(lambda: python(*line)).status == 0
    figure("seconds by the clock", benchmark.stats.stats.min, at_most=40)
