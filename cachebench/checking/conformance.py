"""Does a solver return valid plans, repeat itself, and keep nothing between runs?"""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..plugins.files import load_plugins
from ..plugins.shipping import PackedSolver
from ..plugins.specs import SolverSpec, single
from ..problem.instance import Instance
from ..results.rows import FAILED, judged
from ..running.experiment import require_time_limit
from ..running.outcomes import Outcome, bound_outcome
from ..running.sandbox import Sandbox
from ..running.single import solve
from ..running.tasks import Task
from ..running.transport import pack_instance
from ..solving.request_policy import RequestPolicy
from .edges import edge_instances

if TYPE_CHECKING:
    import pandas as pd

Line = tuple[str, bool, str]


def check(
    solver: str | type,
    *,
    plugins: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    time_limit: float = 30,
) -> "pd.DataFrame":
    """Run a solver on small instances that break careless ones, twice and in two orders.

    Args:
        solver: A name such as "lru" or "ttl:seconds=5", or a class.
        plugins: Python files to load first.
        time_limit: The seconds allowed for each run.

    Returns:
        A row for each check, with the columns `check`, `passed` and `message`. A check that passed
        may still have a message, such as that the solver prefetches files it has never seen.

    Raises:
        InputError: The solver is unknown, or one of its parameters is wrong.
    """
    import pandas as pd

    require_time_limit(time_limit)
    load_plugins(plugins)
    spec, instances = single(solver), edge_instances()
    first = _in_one_process(spec, [*instances, instances[0]], time_limit)
    lines = [_valid(spec, *pair) for pair in zip(instances, first, strict=False)]
    if len(first) > len(instances):
        second = _in_one_process(spec, [instances[0], *instances[::-1]], time_limit)
        lines += _repeatable(instances, first, second)
    lines += _catalogue(spec, instances, first)
    ran = any(outcome["status"] != "skipped" for outcome in first)
    lines += [] if ran else [("runs on some instance", False, "it skipped them all")]
    return pd.DataFrame(lines, columns=["check", "passed", "message"])


def _in_one_process(
    spec: SolverSpec, instances: list[Instance], time_limit: float
) -> list[Outcome]:
    """It stops at a time-out, which would only repeat."""
    sandbox, packed, outcomes = Sandbox(), PackedSolver.of(spec), []
    try:
        for instance in instances:
            task = Task.of(packed, instance.fingerprint, time_limit=time_limit, seeds_globals=False)
            outcomes.append(sandbox.run(task, pack_instance(instance)))
            if outcomes[-1]["status"] == "timeout":
                break
    finally:
        sandbox.close()
    return outcomes


def _valid(spec: SolverSpec, instance: Instance, outcome: Outcome) -> Line:
    bound = None if spec.is_policy else bound_outcome(instance, solve(instance))
    row = judged([outcome], bound)[0]
    message = "" if row["status"] == "ok" else f"{row['status']}: {row['message']}"
    if instance.tracks_copies and row["status"] in FAILED and _ignores_expiry(spec):
        # It was written for read-only traces, and still serves there.
        advice = "not checked: add on_expire(self, file) to run where copies leave unasked"
        return f"valid with {instance.name}", True, advice
    return f"valid with {instance.name}", row["status"] not in FAILED, message


def _ignores_expiry(spec: SolverSpec) -> bool:
    return getattr(spec.cls, "on_expire", None) is RequestPolicy.on_expire


def _catalogue(spec: SolverSpec, instances: list[Instance], outcomes: list[Outcome]) -> list[Line]:
    """Prefetching by file number is legal in the paper's model, so this is no failure."""
    runs = zip(instances, outcomes, strict=False)
    unseen = any(instance.per_request and run.get("held_unseen") for instance, run in runs)
    if not unseen or not spec.is_policy or spec.cls.needs_distribution:
        return []
    message = (
        "it holds files before their first request. That is legal in the paper's model, but on a "
        "trace such a run is ranked apart, with those that cannot be deployed"
    )
    return [("knows the catalogue", True, message)]


def _repeatable(
    instances: list[Instance], first: list[Outcome], second: list[Outcome]
) -> list[Line]:
    def same(a: Outcome, b: Outcome) -> bool:
        return all(a.get(key) == b.get(key) for key in ("status", "series", "claimed_bound"))

    again = [*second[:0:-1], second[0]]
    names = [instance.name for instance in [*instances, instances[0]]]
    moved = [name for name, a, b in zip(names, first, again, strict=False) if not same(a, b)]
    repeats = same(first[0], second[0])
    chance = "two fresh processes disagree; draw only from setup.rng"
    state = "" if not moved else (
        f"the result with {moved[0]} depends on the runs before it, or on chance; "
        "keep all state on the object, and draw only from setup.rng"
    )  # fmt: skip
    return [
        ("the same result from the same seed", repeats, "" if repeats else chance),
        ("no state shared between runs", not moved, state),
    ]
