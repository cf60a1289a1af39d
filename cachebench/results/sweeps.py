"""Instances that differ in one number, as curves, with the cheapest point on them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError
from ..problem.amounts import parse_amount
from .analysis.trials import Trials
from .records import WITHOUT_FORESIGHT

CAPACITY, NO_CACHE = "limits.capacity", "never"
_POINT = re.compile(r"\[[\w.-]+=.*?\](?= |$)")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([%/a-z][-/%a-z ]*)?", re.I)


class Point(NamedTuple):
    """`cost` holds the solvers that kept the limits there. `no_cache` is NaN if it is unknown."""

    label: str
    trials: Trials
    cost: dict[str, float]
    hit_ratio: dict[str, float]
    no_cache: float

    @property
    def pick(self) -> str | None:
        """The cheapest solver that could be deployed: it sees no future."""
        able = [solver for solver in self.cost if self.trials.knows(solver) in WITHOUT_FORESIGHT]
        return min(able, key=self.cost.__getitem__, default=None)

    @property
    def least(self) -> float:
        return math.inf if self.pick is None else self.cost[self.pick]

    @property
    def rent(self) -> float:
        return float(self.trials.rows["capacity_cost"].fillna(0).abs().max())


@dataclass(frozen=True)
class Sweep:
    """`places` are the points' numbers in one unit, or None where they have no common one."""

    name: str
    key: str
    points: list[Point]
    places: list[float] | None

    @property
    def cheapest(self) -> Point | None:
        best = min(self.points, key=lambda point: float(f"{point.least:.12g}"))
        return best if best.pick else None

    @property
    def solvers(self) -> list[str]:
        """By total cost, with the picks first and those with foresight last."""
        picks = {point.pick for point in self.points}

        def place(solver: str) -> tuple[bool, bool, int, float]:
            costs = [point.cost[solver] for point in self.points if solver in point.cost]
            return solver not in picks, self.foresees(solver), -len(costs), sum(costs)

        return sorted(dict.fromkeys(s for point in self.points for s in point.cost), key=place)

    def foresees(self, solver: str) -> bool:
        met = (point for point in self.points if solver in point.cost)
        return any(point.trials.knows(solver) not in WITHOUT_FORESIGHT for point in met)


def find_sweeps(instances: Mapping[str, Trials]) -> list[Sweep]:
    """Two points make a curve only where the results hold no other family of instances."""
    families: dict[str, dict[str, dict[str, str]]] = {}
    for name, trials in instances.items():
        families.setdefault(_POINT.sub("", name), {})[name] = _settings(trials)
    found = []
    for stem, settings in families.items():
        for name, key, labels in _curves(stem, settings):
            points = [_point(label, instances[n]) for n, label in labels.items()]
            places = _places([point.label for point in points])
            if places is not None:
                order = sorted(range(len(points)), key=places.__getitem__)
                points, places = [points[i] for i in order], sorted(places)
            found.append(Sweep(name, key, points, places))
    return [sweep for sweep in found if len(sweep.points) > 2 or len(families) == 1]


def _settings(trials: Trials) -> dict[str, str]:
    first = trials.rows.iloc[0]
    keys = [key for key in trials.rows.columns if key.startswith("instance.")]
    return {key.removeprefix("instance."): _label(first[key]) for key in keys}


def _label(value: Any) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _curves(
    stem: str, settings: dict[str, dict[str, str]]
) -> Iterator[tuple[str, str, dict[str, str]]]:
    """Where several keys vary, a curve along one of them for each choice of the others."""
    values = {key: {own[key] for own in settings.values()} for key in next(iter(settings.values()))}
    varied = [key for key in values if len(values[key]) > 1]
    numeric = [k for k in varied if all(map(_QUANTITY.fullmatch, values[k] - {"none"}))]
    if not numeric:
        return
    key = max(numeric, key=lambda key: (key == CAPACITY, len(values[key])))
    curves: dict[str, dict[str, str]] = {}
    for name, own in settings.items():
        rest = ",".join(f"{other}={own[other]}" for other in varied if other != key)
        # Without the key in its name, an instance has its description's own value, unknown here.
        if own[key] != "none" or f"{key}=" in name:
            curves.setdefault(f"{stem}[{rest}]" if rest else stem, {}).setdefault(own[key], name)
    for title, names in curves.items():
        if len(names) > 1:
            yield title, key, {name: label for label, name in names.items()}


def _places(labels: list[str]) -> list[float] | None:
    parts = [match.groups("") for label in labels if (match := _QUANTITY.fullmatch(label))]
    units = {unit.strip().lower() for _, unit in parts}
    if len(parts) < len(labels) or ("%" in units and len(units) > 1):
        return None
    if len(units) == 1:
        return [float(number) for number, _ in parts]
    try:
        return [parse_amount(label, 0, "") for label in labels]
    except InputError:
        return None


def _point(label: str, trials: Trials) -> Point:
    sound = {solver: runs for solver, runs in trials.scored.items() if trials.sound(solver)}
    no_cache = math.nan
    if (never := sound.pop(NO_CACHE, None)) is not None:
        # Without a cache, nobody would rent the capacity.
        no_cache = float((never["cost"] - never["capacity_cost"]).mean())
    cost, hits = ({s: float(r[n].mean()) for s, r in sound.items()} for n in ("cost", "hit_ratio"))
    return Point(label, trials, cost, hits, no_cache)
