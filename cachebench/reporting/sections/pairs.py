"""Paired comparisons: is the difference between two solvers more than noise?"""

import itertools
import math
from typing import Any

import pandas as pd

from ...results.ranking import Ranking
from ..blocks import NOTE, Section, Sheet
from ..numerals import counted, number, percent

LEVEL = 0.05
DIFFERENCE = "difference"


def pairs_section(ranking: Ranking) -> Section:
    pairs, against = ranking.pairs, ranking.against
    neighbours = set(itertools.pairwise(ranking.overall["solver"]))
    shown = [
        pair
        for pair in pairs.to_dict("records")
        if against or (pair["first"], pair["second"]) in neighbours
    ]
    if not shown:
        return Section("Paired comparisons", ["There is no pair to compare."], overall=True)
    several, other = len(ranking.instances) > 1, "solver" if against else "next in rank"
    columns = {} if against else {"solver": [pair["first"] for pair in shown]}
    columns |= {
        other: [pair["second"] for pair in shown],
        "runs": [str(pair["runs"]) for pair in shown],
        DIFFERENCE: [percent(pair["difference"], pair["interval"], sign="+") for pair in shown],
        "p": [_p(pair["p_value"]) for pair in shown],
        "worse on": [str(pair["wins"]) * several for pair in shown],
        "better on": [str(pair["losses"]) * several for pair in shown],
        "verdict": [_verdict(pair, ranking) for pair in shown],
        NOTE: [_unfair(pair, ranking.overall) for pair in shown],
    }
    words = (
        f"The difference is each solver's regret less that of {against}"
        if against
        else "The difference is the regret of the next in rank less that of each solver"
    )
    words += ", over the runs in which both have a score."
    if tests := int(pairs["p_value"].count()):
        words += f" {_method(tests)} Each interval is for its own pair, without that correction."
    counts = f'"worse on" and "better on" count the instances on which the {other} is so.'
    sheet = Sheet.of(
        "pairs", columns, ("solver", other, "verdict", NOTE), data=pairs,
        optional=("runs", ("better on", "worse on"), "verdict"), meanings={"worse on": counts},
    )  # fmt: skip
    return Section("Paired comparisons", [words, sheet], overall=True)


def against_columns(table: pd.DataFrame) -> dict[str, list[str]]:
    """For a ranking that was set against one solver."""
    if "difference" not in table:
        return {}
    differences = zip(table["difference"], table["difference_interval"], strict=True)
    return {
        DIFFERENCE: [percent(mean, interval, sign="+") for mean, interval in differences],
        "p": list(map(_p, table["p_value"])),
    }


def against_words(table: pd.DataFrame, against: str | None) -> str:
    """Who differs from that solver, by more than noise."""
    if against is None or not (pairs := int(table["difference"].notna().sum())):
        return ""
    words = f"The difference is each solver's regret less that of {against}."
    tested = table[table["p_value"].notna()]
    clear = tested.loc[tested["p_value"] < LEVEL, "difference"]
    if len(tested):
        words += f" {_method(len(tested))} At p < {LEVEL}, {against} beats {(clear > 0).sum()} "
        words += f"and loses to {(clear < 0).sum()}; {len(tested) - len(clear)} may be only noise."
        if apart := int((tested["group"].eq("undeployable")).sum()):
            words += f" Of those {len(tested)}, {apart} cannot be deployed."
    if untested := pairs - len(tested):
        words += f" {counted(untested, 'pair')} cannot be tested, for lack of seeds that differ."
    return words


def _unfair(pair: dict[Any, Any], overall: pd.DataFrame) -> str:
    apart = set(overall.loc[overall["group"] == "undeployable", "solver"])
    names = [name for name in (pair["first"], pair["second"]) if name in apart]
    return (
        "neither can be deployed"
        if len(names) == 2
        else "".join(f"{n} cannot be deployed" for n in names)
    )


def _method(pairs: int) -> str:
    return f"Paired t-tests over seeds give p, with Holm's correction for {counted(pairs, 'pair')}."


def _p(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else number(value, 2)


def _verdict(pair: dict[Any, Any], ranking: Ranking) -> str:
    if not pair["difference"] and not pair["interval"] > 0:
        return "the same"
    if math.isnan(pair["p_value"]):
        return f"no test: {_why_untested(pair, ranking)}"
    if pair["p_value"] >= LEVEL:
        return "may be only noise"
    return f"{pair['first' if pair['difference'] > 0 else 'second']} has less regret"


def _why_untested(pair: dict[Any, Any], ranking: Ranking) -> str:
    """One seed cannot show whether another would change anything."""
    both = ranking.scores.table[[pair["first"], pair["second"]]].dropna()
    seeds = both.groupby(level=0).size()
    if (seeds == 1).any():
        return "one seed"
    varies = (both.groupby(level=0).nunique() > 1).any(axis=None)
    return "every seed gives this difference" if varies else "nothing varies by seed"
