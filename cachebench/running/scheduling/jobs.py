"""Which tasks the rows of an experiment need: runs, bounds, and the audits that join them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from ...describing.targets import announce
from ...errors import InputWarning
from ...plugins.shipping import PackedSolver
from ...reading.notes import Notes
from ...results.ledger import RowName
from ...results.records import WITHOUT_FORESIGHT, audit_key, entry_record, trajectory_record
from ...results.rows import Record
from ..planning import Case
from ..tasks import Audit, Kind, Task
from ..transport import instance_key, pack_instance
from .progress import Progress
from .scheduler import Done, Job, Need, Scheduler, only

AUDITS: dict[Kind, Kind] = {"bound": "causes", "online": "online_regret"}


@dataclass(frozen=True)
class _Trajectory:
    """What is kept of an instance while it runs. The records lack their seed."""

    name: str
    key: str
    packed: bytes
    bounds: list[Task]
    record: Record
    entries: list[tuple[PackedSolver, Record]]


class Jobs:
    """`rows` names the rows so far. The scheduler runs those tasks that are not stored."""

    def __init__(
        self, scheduler: Scheduler, meter: Progress, command: str, time_limit: float | None
    ) -> None:
        self.scheduler, self.store, self.meter = scheduler, scheduler.store, meter
        self.command, self.time_limit = command, time_limit
        self.rows: list[RowName] = []
        self._audited: set[tuple[str, ...]] = set()

    def of(self, cases: list[Case]) -> Iterator[Job]:
        said = Notes()
        for case in cases:
            family = ""
            for seed in case.seeds if case.recipe.random else case.seeds[:1]:
                trajectory = self._build(case, seed, family, said)
                family = trajectory.record["family"]
                seeds = [seed] if case.recipe.random else case.seeds
                self.meter.expect(len(seeds) * (len(trajectory.entries) - len(case.entrants)))
                for each in seeds:
                    self._enter(trajectory, each)
                # The longest first.
                yield from (only(Need(bound, trajectory.packed)) for bound in trajectory.bounds)
                for solver, entry in trajectory.entries:
                    yield self._first_row(case, trajectory, solver, entry, seed)
                del trajectory  # Before the next one is built.
            case.recipe.release()

    def _build(self, case: Case, seed: int, family: str, said: Notes) -> _Trajectory:
        recipe = case.recipe
        instance, notes = recipe.build(seed)
        announce(recipe.name, notes.beyond(said))
        if not recipe.random:
            recipe.release()
        family = family or (recipe.build(0)[0] if seed and recipe.random else instance).fingerprint
        key = instance_key(instance)
        provers: dict[Kind, PackedSolver | None] = {"bound": case.bound, "online": case.online}
        bounds = [
            Task(kind, s, key, time_limit=self.time_limit) for kind, s in provers.items() if s
        ]
        record = trajectory_record(recipe, instance, family, {t.kind: t.key for t in bounds})
        entries = [
            (e.solver, entry_record(recipe.name, instance, e.spec, e.solver.identity))
            for e in case.entrants_on(instance, said)
        ]
        return _Trajectory(recipe.name, key, pack_instance(instance), bounds, record, entries)

    def _enter(self, trajectory: _Trajectory, seed: int) -> None:
        known = self.store.ledger.trajectories.get((trajectory.name, seed), {})
        same = all(known.get(k) == trajectory.record[k] for k in ("fingerprint", "slot_seconds"))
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
            self.meter.expect(-len(later))
        else:
            self.scheduler.add(self._later_row(trajectory, solver, entry, each) for each in later)
        yield from self._finish(trajectory, entry, first, done)

    def _later_row(
        self, trajectory: _Trajectory, solver: PackedSolver, entry: Record, seed: int
    ) -> Job:
        task = self._run(trajectory, solver, seed)
        self._name_row(entry, seed, task)
        yield from self._finish(trajectory, entry, task, (yield Need(task, trajectory.packed)))

    def _run(self, trajectory: _Trajectory, solver: PackedSolver, seed: int) -> Task:
        options = {"time_limit": self.time_limit, "returns_plan": bool(trajectory.bounds)}
        return Task.of(solver, trajectory.key, seed=seed, **options)

    def _name_row(self, entry: Record, seed: int, task: Task) -> None:
        self.store.add(entry | {"seed": seed, "outcome": task.key})
        self.rows.append((entry["instance"], seed, entry["solver"]))

    def _finish(self, trajectory: _Trajectory, entry: Record, task: Task, done: Done) -> Job:
        """Once the bounds are solved, set the run's plan against their multipliers."""
        run, computed = done
        self.meter.advance(computed=computed)
        blind = entry["knows"] in WITHOUT_FORESIGHT
        bounds = [bound for bound in trajectory.bounds if blind or bound.kind == "bound"]
        whole = (task.key, *(bound.key for bound in bounds))
        if bounds and whole not in self._audited and run["status"] == "ok" and "cost" in run:
            self._audited.add(whole)
            for bound in bounds:
                solved = (yield Need(bound, trajectory.packed)).outcome
                if "proof" not in solved or self.scheduler.has(audit_key(run, solved)):
                    continue
                if not (plan := self.store.plans.get(run)):
                    run = (yield Need(task, trajectory.packed, for_plan=True)).outcome
                    self.meter.advance(computed=not computed)
                    plan, computed = self.store.plans.get(run), True
                if plan and (key := audit_key(run, solved)):
                    yield from _audit(trajectory, bound, Audit(key, plan, solved["proof"]))
            self.store.plans.drop(task.key)
        self.meter.advance(reused=not computed)


def _audit(trajectory: _Trajectory, bound: Task, audit: Audit) -> Job:
    task = Task(AUDITS[bound.kind], bound.solver, trajectory.key, audit=audit)
    outcome = (yield Need(task, trajectory.packed)).outcome
    if outcome["status"] != "ok":
        text = f"{trajectory.name} lacks its {task.kind}: {outcome['message']}"
        warnings.warn(text, InputWarning, stacklevel=1)
