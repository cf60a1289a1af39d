"""Runs solvers on instances, and keeps each result as it comes."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..describing.targets import Settings, TargetLike, announce
from ..errors import InputError, InputWarning
from ..plugins.files import load_plugins
from ..plugins.shipping import PackedSolver
from ..reading.notes import Notes
from ..results.ledger import RowName
from ..results.records import WITHOUT_FORESIGHT, audit_key, entry_record, trajectory_record
from ..results.rows import Record
from ..results.store import Store
from .planning import Case, plan_cases
from .pools import InProcess, Pool, Processes
from .progress import Progress
from .provenance import cores
from .repeating import command_line
from .scheduling import Done, Job, Need, Reuse, Scheduler, only
from .tasks import Audit, Kind, Task
from .transport import pack_instance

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
    total = sum(len(case.seeds) * len(case.entrants) for case in cases)
    pool, meter = _pool(jobs, scheduler, time_limit), Progress(total, progress)
    queue = Scheduler(store, pool, Reuse(time_limit, retry_failed, force))
    experiment = _Experiment(queue, meter, command, time_limit)
    try:
        queue.add(experiment.jobs(cases))
        queue.work()
    finally:
        pool.close()
        meter.close()
        store.close()
    return store.ledger.frame(store.ledger.in_order(experiment.rows))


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


@dataclass(frozen=True)
class _Trajectory:
    """What is kept of an instance while it runs. The records lack their seed."""

    name: str
    fingerprint: str
    packed: bytes
    bounds: dict[Kind, Task]
    record: Record
    entries: list[Record]


class _Experiment:
    """Says which tasks the rows need. The scheduler runs those that are not stored."""

    def __init__(
        self, scheduler: Scheduler, meter: Progress, command: str, time_limit: float | None
    ) -> None:
        self.scheduler, self.store, self.meter = scheduler, scheduler.store, meter
        self.command, self.time_limit = command, time_limit
        self.rows: list[RowName] = []
        self._audited: set[tuple[str, ...]] = set()

    def jobs(self, cases: list[Case]) -> Iterator[Job]:
        said = Notes()
        for case in cases:
            family = ""
            for seed in case.seeds if case.recipe.random else case.seeds[:1]:
                trajectory = self._build(case, seed, family, said)
                family = trajectory.record["family"]
                for each in [seed] if case.recipe.random else case.seeds:
                    self._enter(trajectory, each)
                # The longest first.
                yield from (only(Need(t, trajectory.packed)) for t in trajectory.bounds.values())
                for entrant, entry in zip(case.entrants, trajectory.entries, strict=True):
                    yield self._first_row(case, trajectory, entrant.solver, entry, seed)
                del trajectory
            case.recipe.release()

    def _build(self, case: Case, seed: int, family: str, said: Notes) -> _Trajectory:
        recipe = case.recipe
        instance, notes = recipe.build(seed)
        announce(recipe.name, notes.beyond(said))
        if not recipe.random:
            recipe.release()
        family = family or (recipe.build(0)[0] if seed and recipe.random else instance).fingerprint
        provers: dict[Kind, PackedSolver | None] = {"bound": case.bound, "online": case.online}
        bounds = {
            kind: Task(kind, solver, instance.fingerprint, time_limit=self.time_limit)
            for kind, solver in provers.items()
            if solver
        }
        return _Trajectory(
            recipe.name,
            instance.fingerprint,
            pack_instance(instance),
            bounds,
            trajectory_record(recipe, instance, family, {k: t.key for k, t in bounds.items()}),
            [entry_record(recipe.name, instance, e.spec, e.solver.identity) for e in case.entrants],
        )

    def _enter(self, trajectory: _Trajectory, seed: int) -> None:
        known = self.store.ledger.trajectories.get((trajectory.name, seed), {})
        same = known.get("fingerprint") == trajectory.fingerprint
        if same and trajectory.bounds and known["bound"] not in (None, trajectory.record["bound"]):
            text = "this bound replaces another one, for the rows already in the folder too"
            warnings.warn(text, InputWarning, stacklevel=1)
        self.store.add(trajectory.record | {"seed": seed})
        self.store.add({"type": "command", "command": self.command})

    def _first_row(
        self, case: Case, trajectory: _Trajectory, solver: PackedSolver, entry: Record, seed: int
    ) -> Job:
        """Where no seed changes the instance, the first run shows what other seeds would add."""
        first = self._run(trajectory, solver, seed)
        self._name_row(entry, seed, first)
        done = yield Need(first, trajectory.packed)
        drew, later = done.outcome.get("drew"), () if case.recipe.random else case.seeds[1:]
        if drew and case.further_seeds:
            later = case.further_seeds
            self.meter.expect(len(later))
            for each in later:
                self._enter(trajectory, each)
        # A plugin may have a source of chance that cannot be seen from here.
        if drew is False and solver.installed:
            for each in later:
                self._name_row(entry, each, first)
            self.meter.advance(reused=len(later))
        else:
            self.scheduler.add(self._later_row(trajectory, solver, entry, each) for each in later)
        yield from self._audit(trajectory, entry, first, done)

    def _later_row(
        self, trajectory: _Trajectory, solver: PackedSolver, entry: Record, seed: int
    ) -> Job:
        task = self._run(trajectory, solver, seed)
        self._name_row(entry, seed, task)
        yield from self._audit(trajectory, entry, task, (yield Need(task, trajectory.packed)))

    def _run(self, trajectory: _Trajectory, solver: PackedSolver, seed: int) -> Task:
        options = {"time_limit": self.time_limit, "returns_plan": bool(trajectory.bounds)}
        return Task.of(solver, trajectory.fingerprint, seed=seed, **options)

    def _name_row(self, entry: Record, seed: int, task: Task) -> None:
        self.store.add(entry | {"seed": seed, "outcome": task.key})
        self.rows.append((entry["instance"], seed, entry["solver"]))

    def _audit(self, trajectory: _Trajectory, entry: Record, task: Task, done: Done) -> Job:
        """Once the bounds are solved, set the run's plan against their multipliers."""
        fresh = done.computed
        self.meter.advance(computed=fresh)
        bounds = [
            bound
            for kind, bound in trajectory.bounds.items()
            if kind == "bound" or entry["knows"] in WITHOUT_FORESIGHT
        ]
        whole = (task.key, *(bound.key for bound in bounds))
        if whole not in self._audited and done.outcome["status"] == "ok" and "cost" in done.outcome:
            self._audited.add(whole)
            proofs = []
            for bound in bounds:
                solved = yield Need(bound, trajectory.packed)
                proofs += [(bound, solved.outcome)] if "proof" in solved.outcome else []
            keys = [audit_key(done.outcome, proof) for _, proof in proofs]
            if done.plan is None and not all(key and self.scheduler.has(key) for key in keys):
                # Plans are too large to store, so a stored run is played again for a new bound.
                done = yield Need(task, trajectory.packed, for_plan=True)
                self.meter.advance(computed=not fresh)
                fresh = True
            for bound, proof in proofs:
                key = audit_key(done.outcome, proof)
                if key and done.plan and not self.scheduler.has(key):
                    kind: Kind = "causes" if bound.kind == "bound" else "online_regret"
                    audit = Audit(key, done.plan.read(), proof["proof"])
                    work = Task(kind, bound.solver, trajectory.fingerprint, audit=audit)
                    outcome = (yield Need(work, trajectory.packed)).outcome
                    if outcome["status"] != "ok":
                        text = f"{trajectory.name} lacks its {kind}: {outcome['message']}"
                        warnings.warn(text, InputWarning, stacklevel=1)
        self.meter.advance(reused=not fresh)
