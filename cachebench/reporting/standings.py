"""The ranked tables, with the words that say how far to trust them."""

import math
from typing import Any

import pandas as pd

from ..proofs.bracket import CLAIMED
from ..results.ranking import online_floor, rank, scores
from ..results.statistics import over_seeds
from .blocks import Section, Sheet
from .numerals import between, number, percent, width

# A bracket matters once it is this wide, or this large a part of the best solver's regret.
WIDE, WIDE_BESIDE_REGRET = 0.01, 0.2
REGRET = "regret % ± 95%"


def instance_section(rows: pd.DataFrame, name: str = "") -> Section:
    instance, table = str(rows["instance"].iloc[0]), rank(rows)
    by_solver = dict(list(rows.groupby("solver")))
    lines = [
        [
            _place(line["rank"]),
            line["solver"],
            number(line["cost"]),
            _regret(line),
            percent(
                line["relative_regret"],
                line["relative_regret_interval"],
                line["relative_regret_at_least"],
            ),
            percent(line["winnable"], line["winnable_interval"]),
            percent(line["above_online"], line["above_online_interval"]),
            number(line["seconds"], 2),
            _remarks(by_solver[line["solver"]], line["overshoots"]),
        ]
        for line in table.to_dict("records")
    ]
    header = ["#", "solver", "cost", "regret", REGRET, "winnable, at most", "above online"]
    header += ["seconds", "note"]
    sheet = Sheet(name, header, lines, ("#", *header[2:-1]), table).without_empty_columns()
    seeds = rows["seed"].nunique()
    counted = f"{seeds} seed{'s' * (seeds > 1)}"
    counted += " on one trajectory" * (seeds > 1 and rows["fingerprint"].nunique() == 1)
    words = [f"{counted}. {bound_words(rows)}", *_cautions(rows, table)]
    return Section(instance, [*words, *filter(None, [_online_words(rows)]), sheet], instance)


def overall_section(results: pd.DataFrame) -> Section:
    table = rank(results, overall=True)
    measure = "relative_regret" if "relative_regret" in table else "above_best"
    title = REGRET if measure == "relative_regret" else "above the best run ± 95%"
    lines = [
        [
            _place(line["rank"]),
            line["solver"],
            percent(line[measure], line[f"{measure}_interval"], line[f"{measure}_at_least"]),
            str(line["missing"] or ""),
            str(line["overshoots"] or ""),
            number(line["seconds"], 2),
        ]
        for line in table.to_dict("records")
    ]
    header = ["#", "solver", title, "runs without a score", "instances overshot", "seconds"]
    sheet = Sheet("ranking", header, lines, ("#", *header[2:]), table).without_empty_columns()
    words = "Each instance weighs the same."
    if table["missing"].any():
        words += " A run without a score ranks its solver lower, and is not in its mean."
    if table["overshoots"].any():
        words += " Passing a long-run limit by over 1% on average ranks a solver lower."
    total = len(results[["instance", "seed"]].drop_duplicates())
    if left_out := total - len(scores(results)[0]):
        words += f" Not in the means: {left_out} of {total} trajectories with no relative regret."
    return Section("Overall ranking", [words, sheet])


def bounds_by_seed(rows: pd.DataFrame) -> pd.DataFrame:
    bounds = rows.drop_duplicates("seed").set_index("seed")
    spread = bounds["upper_bound"] - bounds["lower_bound"]
    return bounds.assign(width=(spread / bounds["lower_bound"].abs()).where(spread != 0, 0.0))


def bound_words(rows: pd.DataFrame) -> str:
    bounds = bounds_by_seed(rows)
    method = ", ".join(sorted(set(bounds["bound_method"]) - {""}))
    notes = "; ".join(sorted(set(bounds["bound_message"]) - {""}))
    notes = f" ({notes})" if notes else ""
    if not method:
        return "No bound was computed."
    if infeasible := rows.loc[rows["status"] == "infeasible", "seed"].nunique():
        notes += f". No plan keeps the limits on {infeasible} seed(s)"
    bounds = bounds[bounds["lower_bound"].notna()]
    if not len(bounds):
        return f"No bound: {method}{notes}."
    lower, upper = bounds["lower_bound"].mean(), bounds["upper_bound"].mean(skipna=False)
    optimum = "Optimum" if len(bounds) == 1 else "Mean optimum"
    if math.isnan(upper):
        return f"{optimum} at least {number(lower, 7, 'ROUND_FLOOR')}, by {method}{notes}."
    if not bounds["width"].any():
        proven = "by" if CLAIMED in method else "proven by"
        return (
            f"{optimum} {number(lower, 12 if len(bounds) == 1 else 7)}, {proven} {method}{notes}."
        )
    widest = width(bounds["width"].max())
    return f"{optimum} {between(lower, upper)}, by {method}, at most {widest} wide{notes}."


def _cautions(rows: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    bounds = bounds_by_seed(rows).dropna(subset="lower_bound")
    spread = (bounds["upper_bound"] - bounds["lower_bound"]).mean(skipna=False)
    if not len(bounds) or spread == 0:
        return []
    blind = rows.loc[rows["knows"] != "the whole future", "solver"]
    best = table.loc[table["solver"].isin(blind), "regret"].min()
    if bounds["width"].mean(skipna=False) <= WIDE and not spread > WIDE_BESIDE_REGRET * best:
        return []
    return [
        "Warning: the bracket is wide enough to matter, so each true regret may be well below its "
        "upper end. A bound such as optimum:gap=0.001 works longer to narrow it."
    ]


def _online_words(rows: pd.DataFrame) -> str:
    floor, bounds = online_floor(rows), bounds_by_seed(rows)
    if bounds["online_bound"].isna().any():
        reasons = "; ".join(sorted(set(bounds["online_message"]) - {""}))
        return reasons and f"No online bound: {reasons}."
    words = f"Online bound {number(bounds['online_bound'].mean())}"
    if floor is None:
        return f"{words}, on expected cost; it takes several trajectories to compare with it."
    unknown = over_seeds((floor - bounds["upper_bound"]) / bounds["lower_bound"].abs().mean())
    if not 0 < unknown.mean < math.inf:
        return f"{words}, which shows no price for not knowing the future."
    share = percent(unknown.mean, unknown.half_width)
    return f"{words}: not knowing the future costs at least {share} of the optimum."


def _regret(line: dict[Any, Any]) -> str:
    """It carries the interval where a bound of 0 leaves no percentage to carry it."""
    text = between(line["regret_at_least"], line["regret"], 5)
    alone = math.isnan(line["relative_regret"]) and not math.isnan(line["regret_interval"])
    return f"{text} ± {number(line['regret_interval'], 3)}" if alone else text


def _place(value: Any) -> str:
    return "" if pd.isna(value) else str(value)


def _remarks(own: pd.DataFrame, overshot: str) -> str:
    remarks = []
    for name in filter(None, overshot.split(", ")):
        use, budget = own[f"use_{name}"].sum(), own[f"budget_{name}"].sum()
        remarks.append(f"over {name}" + (f" by {100 * (use / budget - 1):.1f}%" if budget else ""))
    for status, runs in own[own["status"] != "ok"].groupby("status"):
        why = "" if status in ("over_limit", "infeasible") else f": {runs['message'].iloc[0]}"
        remarks.append(f"{len(runs)} {status}{why[:120]}")
    if own["claimed_bound"].notna().any() and (own["status"] != "error").any():
        remarks.append(f"claims the bound {number(own['claimed_bound'].mean())}")
    if own["message"].str.contains("cut short").any():
        remarks.append("cut short by the time limit")
    if own["knows"].str.contains("fitted").any():
        remarks.append("saw the whole trace")
    return "; ".join(remarks)
