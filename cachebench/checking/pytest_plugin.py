"""The `cachebench_benchmark` fixture. Every pytest run loads this, so it imports little."""

import functools
import timeit
from collections.abc import Callable
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("cachebench").addoption(
        "--cachebench-max-ratio",
        type=float,
        help="fail a solver that takes more than this many times as long as the policy `never`",
    )


@pytest.fixture
def cachebench_benchmark(request: pytest.FixtureRequest) -> Callable[..., dict[str, Any]]:
    """Times a solver with pytest-benchmark, and puts its regret in `extra_info`.

    Call it with the solver, and optionally `target`, `seed`, `rounds`, `max_regret` (relative) and
    `max_time_ratio`. It returns the run's row of results.
    """
    benchmark = request.getfixturevalue("benchmark")

    def measure(
        solver: str | type,
        target: Any = "quick/capacity",
        *,
        seed: int = 0,
        rounds: int = 3,
        max_regret: float | None = None,
        max_time_ratio: float | None = None,
    ) -> dict[str, Any]:
        import cachebench as cb

        instance = cb.load(target, seed)
        row = {str(k): v for k, v in cb.run(instance, solver, [seed], jobs=0).iloc[0].items()}
        if row["status"] == "skipped":
            pytest.skip(row["message"])
        if row["status"] != "ok":
            pytest.fail(f"{row['solver']} ended as {row['status']}: {row['message']}")
        work, baseline = (_work(name, instance, seed) for name in (solver, "never"))
        benchmark.pedantic(work, rounds=rounds)
        seconds = benchmark.stats.stats.min if benchmark.stats else timeit.timeit(work, number=1)
        row["time_ratio"] = seconds / min(timeit.repeat(baseline, number=1, repeat=rounds + 1))
        kept = (
            "instance",
            "solver",
            "cost",
            "regret",
            "relative_regret",
            "bound_method",
            "time_ratio",
        )
        benchmark.extra_info.update({key: row[key] for key in kept})
        if max_time_ratio is None:
            max_time_ratio = request.config.getoption("--cachebench-max-ratio")
        for key, most in (("relative_regret", max_regret), ("time_ratio", max_time_ratio)):
            if most is not None and not row[key] <= most and (key == "time_ratio" or row["regret"]):
                pytest.fail(f"{row['solver']} has a {key} of {row[key]:.6g}, above {most:g}")
        return row

    return measure


def _work(solver: str | type, instance: Any, seed: int) -> Callable[[], object]:
    import cachebench as cb

    from ..plugins.specs import single

    spec = single(solver)
    if not spec.is_policy:
        return functools.partial(cb.solve, instance, solver)
    known = spec.cls.needs_distribution
    return lambda: cb.play(instance, spec.cls(cb.Setup(instance, seed, known), **spec.given))
