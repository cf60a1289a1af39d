"""The ranked tables, with the words that say how far to trust them."""

from collections.abc import Iterable

import pandas as pd

from ...results.ranking import Ranking
from ..blocks import NOTE, Block, Section, Sheet
from ..numerals import alike, at_least, counted, number, percent
from . import bounds, remarks
from .pairs import against_columns, against_words

HEADINGS = {
    "kept": "Kept every limit",
    "partial": "Kept every limit, but lack runs, so their means do not compare",
    "rest": "Broke a limit, or failed",
    "unscored": "Without a score",
}
OPTIONAL = (
    "above the bound", "seconds", "byte hit ratio", "above online", "hit ratio", "cost",
    "winnable", "at least", "p",
)  # fmt: skip
INTERVALS = "± is a 95% interval over seeds."


def instance_section(ranking: Ranking, instance: str, name: str = "") -> Section:
    trials, table = ranking.instances[instance], ranking.tables[instance]
    wide, shares = bounds.is_wide(trials), table["relative_regret"].notna().any()
    regrets = alike(table["regret"], 5)
    if not shares:  # A bound of 0 leaves no percentage to carry the interval.
        halves = [f" ± {number(half, 3)}" * (half > 0) for half in table["regret_interval"]]
        regrets = [text + half for text, half in zip(regrets, halves, strict=True)]
    columns = {
        "cost": alike(table["cost"]),
        "above the bound" if shares else "regret": regrets,
        **_measure(table, "relative_regret", wide),
        **against_columns(table),
        "winnable": _percents(table, "winnable"),
        "above online": _percents(table, "above_online"),
        "hit ratio": _ratios(table["hit_ratio"]),
    }
    if (by_bytes := _ratios(table["byte_hit_ratio"])) != columns["hit ratio"]:
        columns["byte hit ratio"] = by_bytes
    notes = [remarks.on_instance(trials, solver) for solver in table["solver"]]
    sheet = _sheet(name, table, columns, notes, keep=() if any(regrets) else ("cost",))
    seeds = counted(trials.seeds, "seed") + " on one trajectory" * trials.fixed
    words = [
        f"{seeds}. " * (trials.seeds > 1) + bounds.bound_words(trials),
        bounds.caution(wide),
        bounds.online_words(ranking.foresight[instance]),
        sheet,
        _key(sheet),
        against_words(table, ranking.against),
        *remarks.footnotes(trials.rows),
    ]
    return Section(instance, _said(words), instance)


def overall_section(ranking: Ranking) -> Section:
    table, everywhere = ranking.overall, ranking.instances.values()
    wide = sum(map(bounds.is_wide, everywhere))
    slack = table.get("relative_regret", 0) - table.get("relative_regret_at_least", 0)
    columns = {
        **_measure(table, ranking.scores.measure, bool(pd.Series(slack).max() > bounds.WIDE)),
        **against_columns(table),
        "hit ratio": _ratios(table["hit_ratio"]),
    }
    notes = [remarks.overall(ranking, line) for line in table.to_dict("records")]
    sheet = _sheet("ranking", table, columns, notes)
    scope = f"{counted(len(everywhere), 'instance')}, each of the same weight. "
    scope = scope * (len(everywhere) > 1) + bounds.overall_words(ranking)
    total = sum(trials.seeds for trials in everywhere)
    if left_out := total - len(ranking.scores.table):
        scope += f" Not in the means: {left_out} of {total} trajectories with no relative regret."
    words = [
        scope,
        bounds.caution(wide, len(everywhere)),
        sheet,
        _key(sheet),
        against_words(table, ranking.against),
        *remarks.footnotes(ranking.results),
    ]
    return Section("Overall ranking", _said(words), overall=True)


def _said(blocks: Iterable[object]) -> list[Block]:
    return [block for block in blocks if block and isinstance(block, str | Sheet)]


def _key(sheet: Sheet) -> str:
    meanings = {
        "at least": "Regret is at least its excess over the best plan found.",
        "winnable": "At most the winnable part can be saved without foresight.",
    }
    said = [INTERVALS] * any("±" in cell for row in sheet.rows for cell in row[2:])
    return " ".join(said + [words for title, words in meanings.items() if title in sheet.header])


def _measure(table: pd.DataFrame, measure: str, wide: bool) -> dict[str, list[str]]:
    cells = _percents(table, measure)
    if not any(cells):
        return {}
    title = "regret" if measure == "relative_regret" else "above the best run"
    least = {"at least": list(map(at_least, table[f"{measure}_at_least"]))} if wide else {}
    return {title: cells, **least}


def _percents(table: pd.DataFrame, name: str) -> list[str]:
    return list(map(percent, table[name], table[f"{name}_interval"]))


def _ratios(values: Iterable[float]) -> list[str]:
    return [percent(value, places=1) for value in values]


def _sheet(
    name: str,
    table: pd.DataFrame,
    figures: dict[str, list[str]],
    notes: list[str],
    keep: tuple[str, ...] = (),
) -> Sheet:
    columns = {
        "#": ["" if pd.isna(place) else str(place) for place in table["rank"]],
        "solver": table["solver"].tolist(),
        **figures,
        "seconds": [number(s, 2) for s in table["seconds"].where(table["rank"].notna())],
        NOTE: notes,
    }
    groups = table["group"].tolist()
    headings = {i: HEADINGS[g] for i, g in enumerate(groups) if [g] != groups[i - 1 : i]}
    return Sheet.of(
        name, columns, ("solver", NOTE), data=table,
        optional=tuple(title for title in OPTIONAL if title not in keep),
        headings={} if set(groups) in ({"kept"}, {"unscored"}) else headings,
    )  # fmt: skip
