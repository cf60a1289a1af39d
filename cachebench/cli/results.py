"""The commands that read stored results."""

from pathlib import Path
from typing import Annotated

import typer

import cachebench as cb

Against = Annotated[
    str | None, typer.Option(metavar="SOLVER", help="Test this solver against each of the others.")
]


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    solver: Annotated[
        list[str] | None,
        typer.Option(
            "--solver", "-s", help="Show only this solver; * matches any text. Repeatable."
        ),
    ] = None,
    instance: Annotated[
        list[str] | None,
        typer.Option("--instance", "-i", help="Show only this instance, in the same way."),
    ] = None,
    against: Against = None,
    width: Annotated[
        str,
        typer.Option(help="The width of figures and LaTeX tables: column, page, or as in 8.5cm."),
    ] = "column",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: the first DIR.")
    ] = None,
) -> None:
    """Write report.html, report.md, figures and tables, from stored results alone."""
    print(
        cb.report(
            folders, out=out, solvers=solver, instances=instance, against=against, width=width
        )
    )


def compare(
    old: Annotated[Path, typer.Argument(help="A results folder, or its results.csv.")],
    new: Annotated[Path, typer.Argument(help="The results after a change, in either form.")],
    tolerance: Annotated[
        float, typer.Option(help="The growth in regret to let pass, as a share of the bound.")
    ] = 1e-6,
    require_all: Annotated[
        bool, typer.Option("--require-all", help="Also fail for what cannot be compared.")
    ] = False,
    allow_noise: Annotated[
        bool,
        typer.Option("--allow-noise", help="Let growth pass that its 95% interval cannot confirm."),
    ] = False,
) -> None:
    """Name the solvers whose regret grew or that now fail, and exit 1 if there are any."""
    from ..reporting.text import one_line

    table = cb.compare(
        old, new, tolerance=tolerance, require_all=require_all, allow_noise=allow_noise
    )
    apart = table["change"] == "not compared"
    for (instance, why), solvers in table[apart].groupby(["instance", "message"])["solver"]:
        print(one_line(f"not compared: {', '.join(solvers)} on {instance}: {why}"))
    for line in (
        table[~apart & (table["change"] != "same")]
        .sort_values("regression", kind="stable")
        .to_dict("records")
    ):
        print(
            one_line(f"{line['change']}: {line['solver']} on {line['instance']}: {line['message']}")
        )
    counts = ", ".join(
        f"{count} {change}" for change, count in table["change"].value_counts().items()
    )
    worse = table.loc[table["regression"], "solver"].unique()
    print(one_line(f"Regressions: {', '.join(worse) or 'none'} ({counts})"))
    raise typer.Exit(1 if len(worse) else 0)
