"""Solvers as typed: `name`, `name:key=value,key=value`, and grids, `name:key=[1,2]`."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..solving.offline import OfflineSolver
from ..solving.policy import Policy
from ..solving.request_policy import RequestPolicy
from .parameters import checked, declared
from .registry import Entry, entries, lookup

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


@dataclass(frozen=True)
class SolverSpec:
    label: str
    entry: Entry
    given: dict[str, Any]

    @property
    def cls(self) -> Any:
        return self.entry.value

    @property
    def is_policy(self) -> bool:
        return issubclass(self.cls, Policy | RequestPolicy)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter, defaults included."""
        return {key: p.default for key, p in declared(self.cls).items()} | self.given

    def changed(self, values: dict[str, Any]) -> "SolverSpec":
        return SolverSpec(
            self.label, self.entry, self.given | checked(self.cls, self.given | values, self.label)
        )


def plain(value: Any) -> Any:
    """A parameter as a cell of a table."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(value))


def expand(solver: str | type) -> list[SolverSpec]:
    """One spec for each point of the grid. A class needs no registration."""
    if isinstance(solver, type):
        if not issubclass(solver, Policy | RequestPolicy | OfflineSolver):
            raise InputError(
                f"{solver.__name__} is not a solver; derive it from cachebench.Policy, "
                "RequestPolicy or OfflineSolver"
            )
        found = [entry for entry in entries("solver").values() if entry.value is solver]
        entry = found[0] if found else Entry(solver.__name__, solver, solver.__module__, "")
        return [SolverSpec(entry.name, entry, checked(solver, {}, entry.name))]
    if not isinstance(solver, str):
        raise InputError(f"{solver!r} is not a solver; give its name or its class, not an object")
    name, _, rest = solver.partition(":")
    entry = lookup("solver", name.strip())
    pairs = _COMMA_OUTSIDE_BRACKETS.split(rest) if rest.strip() else []
    grid = assignments(pairs, solver)
    specs = []
    for values in itertools.product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        spelled = ",".join(f"{key}={value}" for key, value in point.items())
        label = f"{entry.name}:{spelled}" if "[" in rest else solver
        specs.append(SolverSpec(label, entry, checked(entry.value, point, solver, typed=False)))
    return specs


def single(solver: str | type) -> SolverSpec:
    specs = expand(solver)
    if len(specs) != 1:
        raise InputError(f"{solver!r} is a grid of {len(specs)} solvers; give one here")
    return specs[0]


def assignments(pairs: list[str], place: str) -> dict[str, list[str]]:
    """Read `key=value` and `key=[value,value]`."""
    grid: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        listed = value.startswith("[") and value.endswith("]")
        values = [item.strip() for item in value[1:-1].split(",")] if listed else [value]
        if not (key and equals and all(values)):
            raise InputError(f"{place}: cannot read {pair!r}; write key=value or key=[a,b]")
        if key in grid:
            raise InputError(f"{place}: {key} is given twice; for a grid write {key}=[a,b]")
        grid[key] = values
    return grid
