"""Writes a report in every format, from stored results."""

import os
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..results.ledger import Ledger
from ..results.loading import Folders, listed, load_results, merged
from ..results.ranking import Ranking
from ..results.table import to_csv
from ..writing import claim_folder, write_whole
from .blocks import Section, Sheet
from .figures import save_figures
from .sections.contents import file_names, sections_of
from .selection import Names, checked, chosen
from .widths import points
from .writers.latex import as_latex
from .writers.markdown import as_markdown
from .writers.page import as_html
from .writers.styles import styles_for

PAGE = "report.html"


def report(
    folders: Folders | pd.DataFrame,
    *,
    out: str | os.PathLike[str] | None = None,
    solvers: Names = None,
    instances: Names = None,
    against: str | None = None,
    width: str = "column",
) -> Path:
    """Write report.html, report.md, figures/ and tables/ in `out`. Returns the page.

    `out` is the first folder by default, and ./report for a frame. A frame or a results.csv gives
    no charts over time. `solvers` and `instances` choose rows by name, where * is any text.
    `against` pairs that solver with each other one. `width` is that of the PDF figures and LaTeX
    tables: "column", "page", or a length such as "8.5cm".
    """
    room = points(width)
    results, ledger, home = _read(folders)
    names = file_names(results["instance"].unique().tolist())
    wanted = chosen(results, "solver", solvers) | (results["solver"] == against)
    results = results[wanted & chosen(results, "instance", instances)]
    if not len(results):
        raise InputError("none of those solvers ran on those instances; choose others")
    ranking = Ranking(results, against)
    if out is None and isinstance(folders, pd.DataFrame):
        claim_folder(home, PAGE)
    folder = home if out is None else Path(out)
    sections = sections_of(ranking, ledger, names)
    styles = styles_for(ranking.overall["solver"].tolist())
    suites = sorted(set(results["suite"]))
    title = "cachebench report" + (f": {', '.join(suites)}" if all(suites) else "")
    write_whole(folder / PAGE, as_html(title, sections, styles))
    write_whole(folder / "report.md", as_markdown(title, sections))
    _save_tables(sections, folder, room)
    save_figures(sections, styles, folder, room)
    return folder / PAGE


def _read(source: Folders | pd.DataFrame) -> tuple[pd.DataFrame, Ledger | None, Path]:
    if isinstance(source, pd.DataFrame):
        return checked(source), None, Path("report")
    paths = listed(source)
    if len(paths) == 1 and paths[0].is_file():
        return checked(load_results(paths)), None, paths[0].parent
    ledger = merged(paths)
    if not ledger.current():
        raise InputError(f"{paths[0]} holds no finished run yet; run its command again to resume")
    return ledger.frame(), ledger, paths[0]


def _save_tables(sections: list[Section], folder: Path, width: float) -> None:
    for section in sections:
        words = [block for block in section.blocks if isinstance(block, str)]
        for sheet in (block for block in section.blocks if isinstance(block, Sheet)):
            data = pd.DataFrame(sheet.columns()) if sheet.data is None else sheet.data
            write_whole(folder / "tables" / f"{sheet.name}.csv", to_csv(data))
            write_whole(folder / "tables" / f"{sheet.name}.tex", as_latex(sheet, width, words))
