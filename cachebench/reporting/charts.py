"""What the charts show. Two writers draw them: one for print, and one for the page."""

import math

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..results.ledger import Ledger
from ..results.ranking import comparable, overshoots, rank, scores
from ..results.series import decode
from .blocks import Chart, Series

POINTS = 100


def summary_charts(results: pd.DataFrame, suffix: str = "") -> list[Chart]:
    """With a `suffix` they are for one instance, and appear on the page alone."""
    table = rank(results, overall=True)
    measure = "relative_regret" if "relative_regret" in table else "above_best"
    label = "mean regret (%)" if measure == "relative_regret" else "above the best run (%)"
    intervals, points = [], []
    for line in table.dropna(subset=measure).to_dict("records"):
        mean, half = 100 * line[measure], 100 * np.nan_to_num(line[f"{measure}_interval"])
        low = 100 * line[f"{measure}_at_least"]
        hollow = bool(line["missing"] or line["overshoots"])
        intervals.append(Series(line["solver"], [low - half, mean, mean + half], [], hollow))
        if line["seconds"] > 0:
            points.append(Series(line["solver"], [line["seconds"]], [mean], hollow))
    profile = _profile(results, [series.solver for series in intervals])
    ratio, share = "cost over that of the best run", "share of runs within it"
    charts = [
        Chart("ranking", "Regret, with 95% intervals", "intervals", label, "", intervals),
        Chart("profile", "Performance profile", "steps", ratio, share, profile, log_x=True),
        Chart(
            "time", "Regret against run time", "points", "seconds a run", label, points, log_x=True
        ),
    ]
    for chart in charts:
        chart.name, chart.printed = chart.name + suffix, not suffix
        if any(series.hollow for series in chart.series):
            chart.title += " (hollow: overshot a limit, or lacks runs)"
    return [chart for chart in charts if chart.series]


def _profile(results: pd.DataFrame, order: list[str]) -> list[Series]:
    """Dolan and Moré's. A run that failed or overshot is within no ratio."""
    table = 1 + scores(results)[0]
    for (instance, solver), rows in results.groupby(["instance", "solver"]):
        if overshoots(rows):
            table.loc[table.index.get_level_values(0) == instance, solver] = math.nan
    ratios = table.div(table.min(axis=1), axis=0)
    if ratios.isna().all(axis=None):
        return []
    instances = pd.Series(table.index.get_level_values(0))
    weights = 1 / instances.map(instances.value_counts()).to_numpy() / instances.nunique()
    end, series = max(1.01, 1.02 * float(ratios.max().max())), []
    for solver in order:
        own = ratios[solver].to_numpy()
        steps = np.unique([1.0, *own[~np.isnan(own)], end])
        if len(steps) > 2 * POINTS:
            steps = np.unique(np.quantile(steps, np.linspace(0, 1, 2 * POINTS), method="nearest"))
        series.append(
            Series(solver, steps.tolist(), [float(weights[own <= x].sum()) for x in steps])
        )
    return series


def instance_charts(ledger: Ledger, rows: pd.DataFrame, name: str) -> list[Chart]:
    instance = rows["instance"].iloc[0]
    first = ledger.trajectories[instance, rows["seed"].iloc[0]]
    limit = next((key for key in ("capacity", "mean_capacity") if first[key]), None)
    starts = np.unique(np.linspace(0, first["slots"], POINTS, endpoint=False).astype(np.int64))
    lengths = np.diff(starts, append=first["slots"])
    middles = (starts + (lengths - 1) / 2).tolist()

    def binned(runs: list[Floats]) -> list[float]:
        means: list[float] = (np.add.reduceat(np.mean(runs, axis=0), starts) / lengths).tolist()
        return means

    cost, shares, occupancy = [], [], []
    good = comparable(rows)
    for solver in rank(rows)["solver"]:
        own = good[good["solver"] == solver]
        costs, loads = [], []
        for seed in own["seed"]:
            series = ledger.outcome((instance, seed, solver))["series"]
            room = ledger.trajectories[instance, seed][limit] / 100 if limit else 1.0
            costs.append(decode(series["storage_by_slot"]) + decode(series["fetch_by_slot"]))
            loads.append(decode(series["occupancy"]) / room)
        if costs and all(len(values) == first["slots"] for values in costs):
            cost.append(Series(solver, middles, binned(costs)))
            occupancy.append(Series(solver, middles, binned(loads)))
            shares.append(Series(solver, own[["storage_cost", "fetch_cost"]].mean().tolist(), []))
    held = f"occupancy (% of {limit})" if limit else "occupancy (size)"
    charts = [
        Chart(f"{name}-cost", "Cost over time", "lines", "slot", "mean cost a slot", cost),
        Chart(f"{name}-shares", "Storage and fetch cost", "shares", "mean cost", "", shares),
        Chart(
            f"{name}-occupancy", "Occupancy", "lines", "slot", held, occupancy,
            limit=100 if limit else None,
        ),
    ]  # fmt: skip
    return charts if cost else []
