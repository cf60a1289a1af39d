"""Every solver's score on every trajectory, and paired differences between solvers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ..knowledge import UNDEPLOYABLE
from .statistics import UNKNOWN, Estimate, holm, over_instances
from .trials import TRAJECTORY, comparable

TIE = 1e-12


class Scores:
    """In each table a trajectory is a row, and a solver a column.

    The `measure` is relative regret. Where no run has one, it is the share by which a run costs
    more than the cheapest one that can be deployed.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        good, self.measure = comparable(rows), "relative_regret"
        values, least = good[self.measure], good["regret_at_least"] / good["regret_base"].abs()
        if values.isna().all():
            trajectories = [good[name] for name in TRAJECTORY]
            deployable = good["cost"].mask(good["knows"].isin(UNDEPLOYABLE))
            best = deployable.groupby(trajectories).transform("min")
            best = best.fillna(good["cost"].groupby(trajectories).transform("min"))
            values = least = (good["cost"] - best) / best.abs().replace(0, np.nan)
            self.measure = "above_best"

        def pivoted(cells: Any) -> pd.DataFrame:
            named = good[[*TRAJECTORY, "solver"]].assign(value=cells)
            table = named.pivot(index=TRAJECTORY, columns="solver", values="value")
            return table.reindex(columns=rows["solver"].unique())

        self.table = pivoted(values).dropna(how="all")
        self.least = pivoted(least).reindex_like(self.table)
        self.run = pivoted(1.0 - good["repeated"]).reindex_like(self.table).eq(1)
        self._layouts: dict[bytes, list[Ints]] = {}

    def mean(self, values: "pd.Series[float] | Floats") -> Estimate:
        """The mean of one value for each row of `table`, with each instance weighing the same."""
        cells = np.asarray(values, dtype=np.float64)
        known = ~np.isnan(cells)
        if not known.any():
            return UNKNOWN
        if (key := known.tobytes()) not in self._layouts:
            self._layouts[key] = _layout(self.table.index[known])
        return over_instances([cells[known][group] for group in self._layouts[key]])

    def paired(self, pairs: Iterable[tuple[str, str]], instance: str | None = None) -> pd.DataFrame:
        """For each pair, the second's score less the first's, where both have one.

        The p-values have Holm's correction over these pairs.
        `wins` and `losses` count the instances on which the first has the lower or higher mean.
        """
        names = self.table.index.get_level_values(0)
        places, lines = pd.factorize(names)[0], []
        outside = np.where((names == instance) | (instance is None), 0, np.nan)
        scores = dict(zip(self.table, self.table.to_numpy(np.float64).T + outside, strict=True))
        run = dict(zip(self.run, self.run.to_numpy(bool).T, strict=True))
        for first, second in pairs:
            difference = scores[second] - scores[first]
            if (both := ~np.isnan(difference)).any():
                found, runs = self.mean(difference), ((run[first] | run[second]) & both).sum()
                sums = np.bincount(places[both], difference[both])
                test = found.mean, found.half_width, found.p_value
                lines.append((first, second, runs, *test, sum(sums > TIE), sum(sums < -TIE)))
        measured = ["difference", "interval", "p_value"]
        columns = ["first", "second", "runs", *measured, "wins", "losses"]
        frame = pd.DataFrame(lines, columns=columns).astype(dict.fromkeys(measured, float))
        return frame.assign(p_value=holm(frame["p_value"].to_numpy()))


def _layout(index: pd.Index) -> list[Ints]:
    """Row numbers as (instances, seeds) arrays, one for each distinct set of seeds."""
    rows: dict[str, list[tuple[int, int]]] = {}
    for position, (instance, seed) in enumerate(index):
        rows.setdefault(instance, []).append((seed, position))
    groups: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for pairs in rows.values():
        seeds, positions = zip(*sorted(pairs), strict=True)
        groups.setdefault(seeds, []).append(positions)
    return [np.array(group) for group in groups.values()]
