"""Solvers in order. One that fails, skips or breaks a limit ranks below those that do not."""

import itertools
import math
from functools import cached_property
from typing import Any

import pandas as pd

from ..errors import InputError, unknown
from .analysis.foresight import Foresight
from .analysis.scores import Scores
from .analysis.statistics import Estimate, over_seeds
from .analysis.trials import Trials, by_instance
from .rows import FAILED

# It kept every limit everywhere; it did so where it ran; it broke one or failed; it has no score.
GROUPS = ("kept", "partial", "rest", "unscored")
Line = dict[Any, Any]


def rank(
    results: pd.DataFrame, *, overall: bool = False, against: str | None = None
) -> pd.DataFrame:
    """A row for each instance and solver, best first; or with `overall`, one for each solver.

    Each `*_interval` is half the width of the 95% interval of that mean over seeds. `group` is
    "kept" for those that kept every limit in every run, and they come first. `against` adds each
    solver's `difference` from that one, its interval, and Holm's `p_value`.
    """
    ranking = Ranking(results, against)
    if overall:
        return ranking.overall
    return pd.concat(ranking.tables.values(), ignore_index=True)


class Ranking:
    """Each table is worked out once, when it is first asked for."""

    def __init__(self, results: pd.DataFrame, against: str | None = None) -> None:
        self.results, self.against = results, against
        self.solvers: list[str] = results["solver"].unique().tolist()
        if against is not None and against not in self.solvers:
            raise InputError(f"against: {unknown('solver', against, self.solvers)}")
        self.instances = by_instance(results)

    @cached_property
    def scores(self) -> Scores:
        return Scores(pd.concat([t.rows for t in self.instances.values()], ignore_index=True))

    @cached_property
    def foresight(self) -> dict[str, Foresight]:
        return {name: Foresight(trials) for name, trials in self.instances.items()}

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            name: self._set_against(_on_instance(trials, self.foresight[name]), name)
            for name, trials in self.instances.items()
        }

    @cached_property
    def overall(self) -> pd.DataFrame:
        worst = self.scores.table.max(axis=1)
        return self._set_against(_in_order([self._overall(s, worst) for s in self.solvers]), None)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Every pair in order of rank, or only those with `against`."""
        order = self.overall["solver"]
        if self.against is None:
            return self.scores.paired(itertools.combinations(order, 2))
        return self.scores.paired((self.against, s) for s in order if s != self.against)

    def _set_against(self, table: pd.DataFrame, instance: str | None) -> pd.DataFrame:
        if self.against is None:
            return table
        pairs = [(self.against, solver) for solver in table["solver"] if solver != self.against]
        found = self.scores.paired(pairs, instance).set_index("second").reindex(table["solver"])
        return table.assign(
            difference=found["difference"].to_numpy(),
            difference_interval=found["interval"].to_numpy(),
            p_value=found["p_value"].to_numpy(),
        )

    def _overall(self, solver: str, worst: "pd.Series[float]") -> Line:
        scores, everywhere = self.scores, self.instances.values()
        met = [trials for trials in everywhere if solver in trials.by_solver]
        own = pd.concat([trials.by_solver[solver] for trials in met])
        values, runs = scores.table[solver], sum(len(trials.scored[solver]) for trials in met)
        missing = sum(trials.feasible for trials in everywhere) - runs
        conduct = _conduct(own, [name for t in met for name in t.overshot[solver]], runs, missing)
        # For the order, a run without a score counts as the worst one there.
        score = scores.mean(values.fillna(worst)).mean if values.count() else math.nan
        return {
            "solver": solver,
            "runs": int((scores.run[solver] & values.notna()).sum()),
            "missing": missing,
            "overshoots": sum(bool(trials.overshot[solver]) for trials in met),
            **_spelled(scores.measure, scores.mean(values)),
            f"{scores.measure}_at_least": scores.mean(scores.least[solver]).mean,
            "seconds": pd.Series([t.by_solver[solver]["seconds"].mean() for t in met]).mean(),
            "hit_ratio": pd.Series([t.scored[solver]["hit_ratio"].mean() for t in met]).mean(),
            **conduct,
            "order": (missing - (own["status"] == "over_limit").sum(), _rounded(score)),
        }


def _conduct(own: pd.DataFrame, overshot: list[str], runs: int, missing: int) -> Line:
    status = own["status"]
    broke = overshot + ["backhaul"] * bool((status == "over_limit").any())
    broke += ["capacity"] * bool(((status == "invalid") & (own["excess_capacity"] > 0)).any())
    failed = int((status.isin(FAILED) & ~own["repeated"]).sum())
    group = "rest" if broke or failed else "unscored" if not runs else GROUPS[missing > 0]
    return {"group": group, "broke": ", ".join(dict.fromkeys(broke)), "failed": failed}


def _on_instance(trials: Trials, foresight: Foresight) -> pd.DataFrame:
    measure = next(
        (
            name
            for name in ("relative_regret", "regret")
            if all(runs[name].notna().all() for runs in trials.scored.values())
        ),
        "cost",
    )
    lines = []
    for solver, own in trials.by_solver.items():
        good, overshot = trials.scored[solver], list(trials.overshot[solver])
        good, missing = good[~good["repeated"]], trials.missing(solver)
        least, shown = good["regret_at_least"], good if len(good) else own
        line = {
            "instance": trials.name,
            "solver": solver,
            "runs": len(good),
            "missing": missing,
            "overshoots": ", ".join(overshot),
            "cost": shown["cost"].mean(),
            **_spelled("regret", over_seeds(good["regret"])),
            **_spelled("relative_regret", over_seeds(good["relative_regret"])),
            "regret_at_least": least.mean(skipna=False),
            "relative_regret_at_least": (least / good["regret_base"].abs()).mean(skipna=False),
            **_spelled("winnable", foresight.winnable(solver)),
            **_spelled("above_online", foresight.above_online(solver)),
            "seconds": own["seconds"].mean(),
            "hit_ratio": shown["hit_ratio"].mean(),
            "byte_hit_ratio": shown["byte_hit_ratio"].mean(),
            **_conduct(own, overshot, len(good), missing),
            "order": (missing, _rounded(good[measure].mean())),
        }
        lines.append(line)
    return _in_order(lines)


def _spelled(name: str, estimate: Estimate) -> Line:
    return {name: estimate.mean, f"{name}_interval": estimate.half_width}


def _rounded(score: float) -> float:
    return math.inf if math.isnan(score) else float(f"{score:.12g}")


def _in_order(lines: list[Line]) -> pd.DataFrame:
    """Equal solvers share a rank, and one with no score has none."""
    keys = [(GROUPS.index(line["group"]), not line["runs"], *line.pop("order")) for line in lines]
    table, places = pd.DataFrame(lines), [1 + sum(other < key for other in keys) for key in keys]
    table.insert(int("instance" in table), "rank", pd.Series(places, dtype="Int64"))
    table = table.sort_values(["rank", "solver"], ignore_index=True)
    table.loc[table["runs"] == 0, "rank"] = pd.NA
    return table
