"""Where each solver's regret comes from, as a share of the bound."""

import pandas as pd

from ...proofs.losses import CAUSES
from ...results.ranking import Ranking
from ..blocks import Block, Chart, Section, Series, Sheet
from ..numerals import counted, percent
from .standings import headings

COLUMNS = [f"cause_{name}" for name in CAUSES]
WORDS = tuple(name.replace("_", " ") for name in CAUSES)
MEANINGS = {
    "held_in_vain": "stored or kept a file that was not worth its cost",
    "dropped_too_soon": "did not keep a file that was worth keeping",
    "prefetched_in_vain": "fetched a file ahead of time to no gain",
    "missed_prefetch": "did not fetch a file ahead where that would pay",
    "room_unused": "left part of a scarce limit unused",
    "beyond_multipliers": "gets a correction: loss that no plan can avoid",
}


def shares(rows: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    """A row for each solver whose every regret is split, so that it sums to its mean regret."""
    scored = rows[(rows["status"] == "ok") & rows["relative_regret"].notna()]
    parts = scored[COLUMNS].div(scored["regret_base"].abs(), axis=0)
    unsplit = set(scored.loc[parts.isna().any(axis=1), "solver"])
    means = parts.groupby([scored["solver"], scored["instance"]]).mean().groupby(level=0).mean()
    return means.loc[[s for s in order if s in means.index and s not in unsplit]]


def causes_chart(table: pd.DataFrame, name: str) -> list[Chart]:
    series = [Series(str(solver), (100 * row).tolist(), []) for solver, row in table.iterrows()]
    chart = Chart(name, "Regret by cause", "stacks", "mean regret (%)", "", series, parts=WORDS)
    return [chart] if series else []


def causes_section(ranking: Ranking) -> list[Section]:
    table = shares(ranking.results, ranking.overall["solver"].tolist())
    title, rows = "Where regret comes from", ranking.results
    unsplit = set(rows.loc[rows["relative_regret"].notna(), "solver"]) - set(table.index)
    lacking: list[Block] = [
        f"The causes of regret were not counted for {counted(len(unsplit), 'solver')}. "
        "Repeat the run with --causes to count them."
    ] * bool(unsplit)
    if not len(table):
        return [Section(title, lacking, overall=True)] if lacking else []
    columns = {"solver": table.index.tolist()} | {
        words: [percent(share, places=1) for share in table[name]]
        for words, name in zip(WORDS, COLUMNS, strict=True)
        if table[name].any()
    }
    least_first = table.abs().max().set_axis(WORDS).sort_values().index
    data, optional = table.reset_index(), tuple(least_first[:-1])
    words = (
        "Each solver's mean regret is split into causes, which add up to it. Under a limit, the "
        "split depends on the price that the bound puts on that limit. The command explain splits "
        "one run's regret over time and by file."
    )

    def remainder(titles: list[str]) -> list[str]:
        sums = table.set_axis(WORDS, axis=1)[titles].sum(axis=1)
        return [percent(share, places=1) for share in sums]

    meanings = {
        words: f'"{words}" is where a solver {MEANINGS[name]}.'
        for words, name in zip(WORDS, CAUSES, strict=True)
    }
    groups = ranking.overall.set_index("solver").loc[table.index, "group"].tolist()
    sheet = Sheet.of(
        "causes", columns, ("solver",), data=data, optional=optional, remainder=remainder,
        headings=headings(groups), meanings=meanings,
    )  # fmt: skip
    chart = causes_chart(table, "causes")
    return [Section(title, [words, *chart, sheet, *lacking], overall=True)]
