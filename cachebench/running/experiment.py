"""Runs solvers on instances, and keeps each result as it comes."""

import math
import os
import pickle
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..describing.targets import Settings, TargetLike, announce
from ..errors import InputError, InputWarning
from ..plugins.files import load_plugins
from ..problem.instance import Instance
from ..reading.notes import Notes
from ..results.ledger import Ledger
from ..results.records import entry_record, trajectory_record
from ..results.rows import FAILED
from ..results.store import Store
from .planning import Case, plan_cases
from .pools import InProcess, Pool, Processes
from .progress import Progress
from .provenance import cores
from .repeating import command_line
from .tasks import Task

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]


def run(
    targets: TargetLike | Sequence[TargetLike],
    solvers: str | type | Sequence[str | type] | None = None,
    seeds: int | Sequence[int] | None = None,
    *,
    out: FilePath | None = None,
    jobs: int = 1,
    time_limit: float | None = None,
    plugins: FilePath | Sequence[FilePath] = (),
    scheduler: str | None = None,
    settings: Settings = None,
    bound: str | type | bool = True,
    retry_failed: bool = False,
    force: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """A row for each instance, seed and solver, with the columns of results.csv.

    With `out`, results are stored there, and those already there are reused unless `force` is set.
    `jobs=0` runs in this process, for debugging, and `jobs=-1` uses every core. `bound` is False to
    skip the bounds, or names the offline solver whose bound to trust. A list among the `settings`
    is a grid.
    """
    targets, solvers = _listed(targets), None if solvers is None else _listed(solvers)
    if not targets or solvers == []:
        raise InputError("there is nothing to run; give at least one target and one solver")
    require_time_limit(time_limit)
    files = _listed(plugins)
    added = load_plugins(files)
    cases = plan_cases(targets, solvers, added, seeds, settings, bound)
    command = command_line(targets, solvers, files, settings, seeds, time_limit, bound)
    store = Store(None if out is None else Path(out))
    experiment = _Experiment(store, command, time_limit, retry_failed, force)
    total = sum(len(case.seeds) * len(case.entrants) for case in cases)
    pool, meter = _pool(jobs, scheduler, time_limit), Progress(total, progress)
    try:
        experiment.carry_out(cases, pool, meter)
    finally:
        pool.close()
        meter.close()
        store.close()
    return store.ledger.frame(experiment.rows)


def require_time_limit(seconds: float | None) -> None:
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds < math.inf):
        raise InputError(f"the time limit is {seconds!r}; give a number of seconds above 0")


def _listed(value: Any) -> list[Any]:
    several = hasattr(value, "__iter__") and not isinstance(value, str | type)
    return list(value) if several else [value]


def _pool(jobs: int, scheduler: str | None, time_limit: float | None) -> Pool:
    if not isinstance(jobs, int) or not -1 <= jobs <= 4096:
        raise InputError(f"jobs is {jobs!r}; give a count up to 4096, or -1 for every core")
    if scheduler:
        from .cluster import Cluster

        return Cluster(scheduler)
    if jobs and os.name == "posix":
        return Processes(cores() if jobs < 0 else jobs)
    if time_limit is not None:
        raise InputError(
            "a time limit needs worker processes; use jobs=1 or more, on Linux or macOS"
        )
    return InProcess()


class _Experiment:
    def __init__(
        self, store: Store, command: str, time_limit: float | None, retry: bool, force: bool
    ) -> None:
        self.force = force
        self.store, self.command, self.time_limit, self.retry = store, command, time_limit, retry
        self.ledger: Ledger = store.ledger
        self.rows: list[tuple[str, int, str]] = []

    def carry_out(self, cases: list[Case], pool: Pool, meter: Progress) -> None:
        handed: set[str] = set()
        waiting = 0

        def collect() -> None:
            task, outcome = pool.next_done()
            self.store.add_outcome(task.key, outcome | {"time_limit": task.time_limit})
            meter.advance(computed=task.runs_solver)

        for task, packed in self._tasks(cases):
            if (key := task.key) in handed or self._stored(key):
                meter.advance(reused=task.runs_solver)
                continue
            handed.add(key)
            pool.submit(task, packed)
            waiting += 1
            while waiting >= pool.width or not pool.done.empty():
                collect()
                waiting -= 1
        for _ in range(waiting):
            collect()

    def _stored(self, key: str) -> bool:
        outcome = self.ledger.outcomes.get(key)
        if self.force or outcome is None or outcome.get("transient"):
            return False
        if outcome["status"] in FAILED and self.retry:
            return False
        stopped = outcome["status"] == "timeout" or outcome.get("cut_short")
        return not stopped or outcome["time_limit"] == self.time_limit

    def _tasks(self, cases: list[Case]) -> Iterator[tuple[Task, bytes]]:
        said = Notes()
        for case in cases:
            instance, family = None, ""
            for seed in case.seeds:
                if instance is None or case.recipe.random:
                    instance, notes = case.recipe.build(seed)
                    announce(case.recipe.name, notes.beyond(said))
                    packed = pickle.dumps(instance, protocol=5)
                if not family:
                    drawn = seed and case.recipe.random
                    family = (case.recipe.build(0)[0] if drawn else instance).fingerprint
                for task in self._enter(case, seed, instance, family):
                    yield task, packed
            case.recipe.release()

    def _enter(self, case: Case, seed: int, instance: Instance, family: str) -> Iterator[Task]:
        """Record what belongs to this trajectory, and give its tasks, the longest first."""
        name, fingerprint = case.recipe.name, instance.fingerprint
        bounds = {
            kind: Task(kind, solver, fingerprint, 0, self.time_limit)  # type: ignore[arg-type]
            for kind, solver in (("bound", case.bound), ("online", case.online))
            if solver
        }
        keys = {kind: task.key for kind, task in bounds.items()}
        known = self.ledger.trajectories.get((name, seed), {})
        if (
            known.get("fingerprint") == fingerprint
            and keys
            and known["bound"] not in (None, keys["bound"])
        ):
            text = "this bound replaces another one, for the rows already in the folder too"
            warnings.warn(text, InputWarning, stacklevel=1)
        self.store.add(trajectory_record(case.recipe, seed, instance, family, keys))
        self.store.add({"type": "command", "command": self.command})
        yield from bounds.values()
        for entrant in case.entrants:
            spec, solver = entrant.spec, entrant.solver
            task = Task(
                "policy" if spec.is_policy else "offline",
                solver,
                fingerprint,
                seed,
                self.time_limit,
            )
            self.store.add(entry_record(name, seed, instance, spec, solver.identity, task.key))
            self.rows.append((name, seed, spec.label))
            yield task
