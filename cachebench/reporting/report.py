"""Puts a report together from stored results, and writes it in every format."""

import re
from pathlib import Path

from ..errors import InputError
from ..results.ledger import Ledger
from ..results.loading import Folders, listed, merged
from ..results.ranking import rank
from ..results.table import to_csv
from ..writing import write_whole
from . import appendices
from .blocks import Chart, Section, Sheet
from .charts import instance_charts, summary_charts
from .figures import save_chart
from .latex import as_latex
from .markdown import as_markdown
from .page import as_html
from .standings import instance_section, overall_section
from .styles import styles_for


def report(folders: Folders) -> Path:
    """Write report.html, report.md, figures/ and tables/ in the first folder. Returns the page."""
    import pandas as pd

    paths = listed(folders)
    ledger, out = merged(paths), paths[0]
    if not ledger.current():
        raise InputError(f"{out} holds no finished run yet; run its command again to resume")
    sections, order = _sections(ledger)
    styles = styles_for(order)
    suites = sorted({trajectory["suite"] for trajectory in ledger.trajectories.values()})
    title = "cachebench report" + (f": {', '.join(suites)}" if all(suites) else "")
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Chart) and block.printed:
            save_chart(block, styles, out / "figures")
        elif isinstance(block, Sheet):
            data = (
                pd.DataFrame(block.rows, columns=block.header) if block.data is None else block.data
            )
            write_whole(out / "tables" / f"{block.name}.csv", to_csv(data))
            write_whole(out / "tables" / f"{block.name}.tex", as_latex(block))
    write_whole(out / "report.md", as_markdown(title, sections))
    write_whole(out / "report.html", as_html(title, sections, styles))
    return out / "report.html"


def _sections(ledger: Ledger) -> tuple[list[Section], list[str]]:
    results = ledger.frame()
    order = rank(results, overall=True)["solver"].tolist()
    overall = overall_section(results)
    overall.blocks += summary_charts(results)
    sections = [overall, appendices.pairs_section(results, order)]
    for number, (instance, rows) in enumerate(results.groupby("instance", sort=False), 1):
        slug = "-".join(re.findall("[a-z0-9]+", str(instance).lower()))[:60]
        name = f"{number:02d}-{slug}".rstrip("-")
        section = instance_section(rows, name)
        facts = ledger.trajectories[str(instance), rows["seed"].iloc[0]]
        shape = f"{facts['slots']:,} slots, {facts['files']:,} files"
        limits = f"limits: {', '.join(facts['limits']) or 'none'}."
        section.blocks.insert(0, f"{facts['about']}{'. ' * bool(facts['about'])}{shape}, {limits}")
        section.blocks += [*summary_charts(rows, f"-{name}"), *instance_charts(ledger, rows, name)]
        sections.append(section)
    return [
        *sections,
        appendices.knowledge_section(results, order),
        appendices.bounds_section(results),
        appendices.failures_section(results),
        appendices.provenance_section(ledger),
    ], order
