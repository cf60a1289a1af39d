"""The sections that qualify a ranking: significance, knowledge, bounds, failures and versions."""

import itertools
import math
from typing import Any

import pandas as pd

from ..results.ledger import Ledger
from ..results.ranking import paired
from .blocks import Code, Section, Sheet
from .numerals import number, percent, width
from .standings import bounds_by_seed

LEVEL = 0.05


def pairs_section(results: pd.DataFrame, order: list[str]) -> Section:
    pairs = paired(results)
    neighbours = set(itertools.pairwise(order))
    lines = [
        [
            pair["first"],
            pair["second"],
            str(pair["runs"]),
            percent(pair["difference"], pair["interval"]),
            "< 0.0001" if pair["p_value"] < 1e-4 else number(pair["p_value"], 2),
            _verdict(pair),
        ]
        for pair in pairs.to_dict("records")
        if (pair["first"], pair["second"]) in neighbours
    ]
    header = ["solver", "next in rank", "runs", "its extra regret ± 95%", "p", "verdict"]
    words = (
        "Each solver against the next, on the trajectories where both have a score. The p-values "
        f"are from paired t-tests over seeds, with Holm's correction for all {len(pairs)} pairs. "
        "The intervals are for each pair alone."
    )
    sheet = Sheet("pairs", header, lines, tuple(header[2:5]), pairs)
    return Section(
        "Paired comparisons", [words, sheet] if lines else ["There is no pair to compare."]
    )


def _verdict(pair: dict[Any, Any]) -> str:
    if not pair["difference"] and not pair["interval"] > 0:
        return "the same"
    if math.isnan(pair["p_value"]):
        return "no test: nothing varies by seed"
    if pair["p_value"] >= LEVEL:
        return "may be only noise"
    return f"{pair['first' if pair['difference'] > 0 else 'second']} has less regret"


def knowledge_section(results: pd.DataFrame, order: list[str]) -> Section:
    knows = results.groupby("solver")["knows"].agg(lambda kinds: "; or ".join(sorted(set(kinds))))
    lines = [[solver, knows[solver]] for solver in order]
    words = "Every solver sees the sizes, the limits, and the current requests and prices."
    return Section(
        "What each solver knew", [words, Sheet("knowledge", ["solver", "also knew"], lines)]
    )


def bounds_section(results: pd.DataFrame) -> Section:
    lines, data = [], []
    for instance, rows in results.groupby("instance", sort=False):
        bounds = bounds_by_seed(rows)
        means = bounds[["lower_bound", "upper_bound", "online_bound"]].mean(skipna=False)
        proven, widest = int((bounds["width"] == 0).sum()), bounds["width"].max(skipna=False)
        notes = sorted({*bounds["bound_message"], *bounds["online_message"]} - {""})
        lines.append(
            [
                str(instance),
                ", ".join(sorted(set(bounds["bound_method"]))),
                f"{proven} of {len(bounds)}",
                number(means.iloc[0], 7, "ROUND_FLOOR" if widest else "ROUND_HALF_EVEN"),
                number(means.iloc[1], 7, "ROUND_CEILING" if widest else "ROUND_HALF_EVEN"),
                "" if math.isnan(widest) else width(widest),
                number(means.iloc[2]),
                "; ".join(notes),
            ]
        )
        data.append(
            bounds.reset_index()[["instance", "seed", "bound_method", *means.index, "width"]]
        )
    header = ["instance", "method", "proven", "lower", "upper", "widest", "online bound", "note"]
    sheet = Sheet("bounds", header, lines, tuple(header[2:7]), pd.concat(data))
    return Section("Bounds", ["Bounds are means over seeds.", sheet])


def failures_section(results: pd.DataFrame) -> Section:
    columns = ["instance", "solver", "status", "seed", "message"]
    failed = results.loc[results["status"] != "ok", columns]
    groups = failed.groupby([*columns[:3], "message"], sort=False)["seed"]
    lines = [
        [*map(str, name[:3]), ", ".join(map(str, seeds)), str(name[3])] for name, seeds in groups
    ]
    sheet = Sheet("failures", [*columns[:3], "seeds", "reason"], lines, (), failed)
    return Section("Runs without a regret", [sheet] if lines else ["Every run ended as ok."])


def provenance_section(ledger: Ledger) -> Section:
    used = {ledger.outcome(name)["environment"] for name in ledger.current()}
    facts: dict[str, dict[str, None]] = {}
    for name in sorted(used):
        for key, value in ledger.environments.get(name, {}).items():
            if key not in ("type", "id"):
                facts.setdefault(key, {})[value] = None
    if suites := dict.fromkeys(t["suite"] for t in ledger.trajectories.values() if t["suite"]):
        facts["suite"] = suites
    lines = [[key, "; ".join(values)] for key, values in facts.items()]
    blocks = [Sheet("versions", ["component", "version"], lines), "To repeat the runs:"]
    return Section("Versions and command", [*blocks, Code(ledger.commands)])  # type: ignore[list-item]
