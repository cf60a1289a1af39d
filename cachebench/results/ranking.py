"""Solvers in order. Failing never helps: the count of runs without a score comes first."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..problem.limits import LONG_RUN
from .statistics import Estimate, holm, over_instances, over_seeds

OVERSHOOT = 0.01
TRAJECTORY = ["instance", "seed"]


def rank(results: pd.DataFrame, *, overall: bool = False) -> pd.DataFrame:
    """A row for each instance and solver, best first; or with `overall`, one for each solver.

    Each `*_interval` is half the width of the 95% interval of that mean over seeds.
    """
    if overall:
        return _overall(results)
    groups = results.groupby("instance", sort=False)
    return pd.concat([_on_instance(str(name), rows) for name, rows in groups], ignore_index=True)


def comparable(rows: pd.DataFrame) -> pd.DataFrame:
    """The runs with a cost that can be set against another's."""
    return rows[(rows["status"] == "ok") & rows["cost"].notna()]


def overshoots(rows: pd.DataFrame) -> list[str]:
    """The long-run limits that these runs pass by more than 1% on average."""
    return [
        name
        for name in LONG_RUN
        if rows[f"use_{name}"].sum() > (1 + OVERSHOOT) * rows[f"budget_{name}"].sum()
    ]


def online_floor(rows: pd.DataFrame) -> "pd.Series[float] | None":
    """By seed: whichever of the online and the clairvoyant bound is higher on average.

    The online bound is on an expectation, so one trajectory cannot be set against it.
    """
    bounds = rows.groupby("seed")[["online_bound", "lower_bound"]].first()
    if bounds.isna().any(axis=None) or rows["fingerprint"].nunique() < 2:
        return None
    return bounds[str(bounds.mean().idxmax())]


def _on_instance(instance: str, rows: pd.DataFrame) -> pd.DataFrame:
    scored, floor = comparable(rows), online_floor(rows)
    seeds = rows.loc[rows["status"] != "infeasible", "seed"].nunique()
    measure = next((m for m in ("relative_regret", "regret") if scored[m].notna().all()), "cost")
    bounds = rows.groupby("seed")[["lower_bound", "online_bound"]].first()
    scale, lines = bounds["lower_bound"].abs().mean(), []
    for solver, own in rows.groupby("solver", sort=False):
        good = comparable(own)
        line: dict[str, Any] = {"instance": instance, "solver": solver, "runs": len(good)}
        line["missing"] = seeds - len(good)
        line["overshoots"] = ", ".join(overshoots(own))
        line["cost"] = (good if len(good) else own)["cost"].mean()
        for name in ("regret", "relative_regret"):
            estimate = over_seeds(good[name])
            line |= {name: estimate.mean, f"{name}_interval": estimate.half_width}
        base = good["regret_base"].abs()
        line["regret_at_least"] = good["regret_at_least"].mean(skipna=False)
        line["relative_regret_at_least"] = (good["regret_at_least"] / base).mean(skipna=False)
        # The online bound speaks only of policies that keep the limits and see no future.
        blind = own["knows"].isin(["the past", "the distribution"]).all()
        bounded = floor is not None and blind and not line["overshoots"] and not line["missing"]
        for name, level, unit in (
            ("winnable", floor, scale),
            ("above_online", bounds["online_bound"], abs(bounds["online_bound"].mean())),
        ):
            estimate = over_seeds(())
            if bounded and level is not None and unit > 0:
                estimate = over_seeds((good["cost"].to_numpy() - level[good["seed"]]) / unit)
            line |= {name: estimate.mean, f"{name}_interval": estimate.half_width}
        line |= {"seconds": own["seconds"].mean(), "score": good[measure].mean()}
        lines.append(line)
    return _in_order(pd.DataFrame(lines))


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Equal solvers share a rank, and one with no score has none."""
    flags = table["overshoots"].map(lambda value: value if isinstance(value, int) else bool(value))
    scores = table.pop("score").fillna(math.inf).map(lambda value: float(f"{value:.12g}"))
    keys = list(zip(table["missing"], flags, scores, strict=True))
    places = [1 + sum(other < key for other in keys) for key in keys]
    table.insert(int("instance" in table), "rank", pd.Series(places, dtype="Int64"))
    table = table.sort_values(["rank", "solver"], ignore_index=True)
    table.loc[table["runs"] == 0, "rank"] = pd.NA
    return table


def scores(results: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """A trajectory a row and a solver a column, and what the cells measure."""
    good, measure = comparable(results), "relative_regret"
    values = good[measure]
    if values.isna().all():
        best = good.groupby(TRAJECTORY)["cost"].transform("min")
        values, measure = (good["cost"] - best) / best.abs().replace(0, np.nan), "above_best"
    table = good.assign(value=values).pivot(index=TRAJECTORY, columns="solver", values="value")
    return table.dropna(how="all").reindex(columns=results["solver"].unique()), measure


def _layout(index: pd.Index) -> list[Any]:
    """Row numbers as (instances, seeds) arrays, one for each distinct set of seeds."""
    rows: dict[str, list[tuple[int, int]]] = {}
    for position, (instance, seed) in enumerate(index):
        rows.setdefault(instance, []).append((seed, position))
    groups: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for pairs in rows.values():
        seeds, positions = zip(*sorted(pairs), strict=True)
        groups.setdefault(seeds, []).append(positions)
    return [np.array(group) for group in groups.values()]


def _estimate(values: Floats, layout: list[Any]) -> Estimate:
    return over_instances([values[group] for group in layout])


def _overall(results: pd.DataFrame) -> pd.DataFrame:
    table, measure = scores(results)
    # Among solvers that lack equally many runs, each such run counts as the worst one there.
    worst, layout, lines = table.max(axis=1), _layout(table.index), []
    feasible = len(results.loc[results["status"] != "infeasible", TRAJECTORY].drop_duplicates())
    good, least = comparable(results), table
    if measure == "relative_regret":
        shares = good.assign(value=good["regret_at_least"] / good["regret_base"].abs())
        least = shares.pivot(index=TRAJECTORY, columns="solver", values="value").reindex_like(table)
    for solver, own in results.groupby("solver", sort=False):
        scored = table[solver].dropna()
        runs, own_layout = len(scored), _layout(scored.index)
        estimate = _estimate(scored.to_numpy(), own_layout)
        low = _estimate(least[solver][scored.index].to_numpy(), own_layout).mean
        score = _estimate(table[solver].fillna(worst).to_numpy(), layout).mean
        lines.append(
            {
                "solver": solver,
                "runs": runs,
                "missing": feasible - len(comparable(own)),
                "overshoots": sum(bool(overshoots(rows)) for _, rows in own.groupby("instance")),
                measure: estimate.mean if runs else math.nan,
                f"{measure}_interval": estimate.half_width,
                f"{measure}_at_least": low if runs else math.nan,
                "seconds": own["seconds"].mean(),
                "score": score if runs else math.nan,
            }
        )
    return _in_order(pd.DataFrame(lines))


def paired(results: pd.DataFrame) -> pd.DataFrame:
    """Each pair of solvers, on the trajectories where both have a score, with Holm's p-value."""
    table, lines = scores(results)[0], []
    whole = _layout(table.index)
    for first, second in itertools.combinations(_overall(results)["solver"], 2):
        difference = (table[second] - table[first]).dropna()
        if len(difference):
            layout = whole if len(difference) == len(table) else _layout(difference.index)
            estimate = _estimate(difference.to_numpy(), layout)
            lines.append(
                (
                    first,
                    second,
                    len(difference),
                    estimate.mean,
                    estimate.half_width,
                    estimate.p_value,
                )
            )
    columns = ["first", "second", "runs", "difference", "interval", "p_value"]
    pairs = pd.DataFrame(lines, columns=columns)
    return pairs.assign(p_value=holm(pairs["p_value"].to_numpy(dtype=np.float64)))
