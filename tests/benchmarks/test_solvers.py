import pytest

import cachebench as cb
from cachebench_solvers.paper.q_learning import PRINTED, TUNED
from tests.cases import play
from tests.plain_mq import plain_mq

SOLVERS = [item["name"] for item in cb.catalogue() if item["kind"] in ("policy", "offline solver")]


@pytest.mark.parametrize("solver", SOLVERS)
def test_solver(cachebench_benchmark, figure, solver):
    row = cachebench_benchmark(solver, "quick/capacity")
    figure("time over that of never", row["time_ratio"])
    assert row["regret"] >= 0


@pytest.mark.parametrize(("rule", "as_printed"), [("c4", False), ("c5", True)])
def test_mq_learning_against_numpy(benchmark, figure, timed, rule, as_printed):
    instance, rates = cb.load("paper/blocks"), PRINTED if as_printed else TUNED
    name = f"mq-learning:as_printed={as_printed}"
    score, _ = benchmark.pedantic(play, (instance, name), rounds=15, warmup_rounds=1)
    seconds, plain = timed(
        lambda: plain_mq(instance, cb.Setup(instance).rng, rule, as_printed, rates), 15
    )
    assert plain.sum() == pytest.approx(score.cost)
    figure("times as fast as NumPy", seconds / benchmark.stats.stats.min, at_least=4)
