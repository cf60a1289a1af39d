"""Builds each instance of an experiment, and keeps only what its tasks and records need.

A trajectory is one instance at one seed: the requests and prices that every solver then meets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...describing.targets import announce
from ...plugins.shipping import PackedSolver
from ...reading.notes import Notes
from ...results.knowledge import WITHOUT_FORESIGHT
from ...results.records import entry_record, trajectory_record
from ...results.rows import Record
from ..planning import Case
from ..tasks import Kind, Task
from ..transport import instance_key, pack_instance


class Entry(NamedTuple):
    """A solver on one trajectory. `record` is what is stored about it, apart from the seed."""

    solver: PackedSolver
    record: Record

    @property
    def lacks_foresight(self) -> bool:
        return self.record["knows"] in WITHOUT_FORESIGHT


@dataclass(frozen=True)
class Trajectory:
    """An instance, packed for the workers, with the solvers and bounds that are to meet it.

    Attributes:
        seeds: The seeds that it stands for. There are several where no seed changes the instance.
        further_seeds: The seeds to add for a solver that turns out to draw random numbers.
        bounds: The tasks that bound its optimum, with foresight and without.
        record: What is stored about it, apart from the seed.
    """

    name: str
    key: str
    packed: bytes
    seeds: Sequence[int]
    further_seeds: Sequence[int]
    entries: list[Entry]
    bounds: list[Task]
    record: Record
    time_limit: float | None

    def run_of(self, entry: Entry, seed: int) -> Task:
        keep = bool(self.bounds)
        return Task.of(
            entry.solver, self.key, seed=seed, time_limit=self.time_limit, returns_plan=keep
        )


class Builder:
    """It says each warning about the input once, however many instances share it."""

    def __init__(self, time_limit: float | None) -> None:
        self._time_limit, self._said = time_limit, Notes()
        self._family = ""

    def trajectories(self, case: Case) -> Iterator[Trajectory]:
        """One at a time, so that the caller can let go of each before the next is built."""
        self._family = ""
        if case.recipe.random:
            for seed in case.seeds:
                yield self._build(case, [seed])
        else:
            yield self._build(case, case.seeds)
        case.recipe.release()

    def _build(self, case: Case, seeds: Sequence[int]) -> Trajectory:
        recipe, seed = case.recipe, seeds[0]
        if recipe.random and seed and not self._family:
            self._family = recipe.build(0)[0].fingerprint
        instance, notes = recipe.build(seed)
        announce(recipe.name, notes.beyond(self._said))
        self._family = self._family or instance.fingerprint
        key, limit = instance_key(instance), self._time_limit
        provers: dict[Kind, PackedSolver | None] = {"bound": case.bound, "online": case.online}
        bounds = [Task(kind, s, key, time_limit=limit) for kind, s in provers.items() if s]
        record = trajectory_record(recipe, instance, self._family, {t.kind: t.key for t in bounds})
        if not recipe.random:
            recipe.release()  # Before the instance is packed, which copies it.
        entries = [
            Entry(e.solver, entry_record(recipe.name, instance, e.spec, e.solver.identity))
            for e in case.entrants_on(instance, self._said)
        ]
        return Trajectory(
            name=recipe.name,
            key=key,
            packed=pack_instance(instance),
            seeds=seeds,
            further_seeds=case.further_seeds,
            entries=entries,
            bounds=bounds,
            record=record,
            time_limit=limit,
        )
