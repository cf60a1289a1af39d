"""The commands that run solvers and read their results."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import cachebench as cb

from .options import NoBounds, Plugins, TimeLimit, with_settings

Jobs = Annotated[
    int, typer.Option("--jobs", "-j", help="Worker processes. -1 is every core; 0 is no worker.")
]


@with_settings
def run(
    targets: Annotated[
        list[str], typer.Argument(help="A suite, SUITE/INSTANCE, a .toml or .npz file, or a trace.")
    ],
    solver: Annotated[
        list[str] | None,
        typer.Option("--solver", "-s", help="NAME or NAME:key=value,key=[a,b]. Repeatable."),
    ] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Run seeds 0 to N - 1.")] = None,
    seed: Annotated[list[int] | None, typer.Option(help="Run this seed. Repeatable.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder. Default: results/TARGET."),
    ] = None,
    jobs: Jobs = 1,
    time_limit: TimeLimit = None,
    plugin: Plugins = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    bound: Annotated[
        str | None,
        typer.Option(metavar="SOLVER", help="Trust this solver's bound, as in optimum:gap=0.01."),
    ] = None,
    no_bounds: NoBounds = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Run again what is stored as failed.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Run again whatever is stored.")] = False,
    settings: dict[str, Any] | None = None,
) -> None:
    """Run solvers, store the results, and print each solver's regret. Repeat it to resume."""
    from ..plugins import registry
    from ..reporting.standings import instance_section, overall_section
    from ..reporting.text import as_text, one_line
    from ..results.rows import FAILED

    if seed and seeds is not None:
        raise cb.InputError("give --seeds or --seed, not both")
    if bound and no_bounds:
        raise cb.InputError("give --bound or --no-bounds, not both")
    folder = out or _default_folder(targets)
    results = cb.run(
        targets, solver or None, seed or seeds,
        out=folder, jobs=jobs, time_limit=time_limit, plugins=plugin or (), scheduler=scheduler,
        settings=settings, bound=bound or not no_bounds, retry_failed=retry_failed, force=force,
        progress=True,
    )  # fmt: skip
    sections = [instance_section(rows) for _, rows in results.groupby("instance", sort=False)]
    sections += [overall_section(results)] if len(sections) > 1 else []
    print("\n".join(map(as_text, sections)), end="", flush=True)
    print(f"Results are in {folder / 'results.csv'}", file=sys.stderr)
    failed = results[results["status"].isin(FAILED)]
    reasons = [
        f"{s} on {i}: {m}" for s, i, m in failed[["solver", "instance", "message"]].to_numpy()
    ]
    unbounded = results.loc[results["bound_method"] == "failed", ["instance", "bound_message"]]
    reasons += [f"the bound on {instance}: {why}" for instance, why in unbounded.to_numpy()]
    retry = bool(reasons)
    if not solver:  # Its solvers were asked for, by being in the file.
        files = {str(path.resolve()) for path in plugin or ()}
        reasons += [
            f"the plugin {file}: {why}" for file, why in registry.failures.items() if file in files
        ]
    for reason in list(dict.fromkeys(reasons))[:20]:
        print(f"failed: {one_line(reason)}", file=sys.stderr)
    if retry:
        print("Failures are stored too; --retry-failed runs them again.", file=sys.stderr)
    raise typer.Exit(1 if reasons else 0)


def _default_folder(targets: list[str]) -> Path:
    names = [Path(t).name.partition(".")[0] if Path(t).is_file() else t for t in targets]
    return Path("results", re.sub(r"[^\w+-]+", "-", "+".join(names))[:80].strip("-") or "run")


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
) -> None:
    """Write report.html, report.md, figures and tables in the first DIR, from stored results."""
    print(cb.report(folders))


def compare(
    old: Annotated[Path, typer.Argument(help="A results folder, or its results.csv.")],
    new: Annotated[Path, typer.Argument(help="The same, after a change.")],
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


def check(
    solver: Annotated[str, typer.Argument(help="NAME or NAME:key=value.")],
    plugin: Plugins = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each run.")] = 30,
) -> None:
    """Run the conformance checks that the built-in solvers pass."""
    from ..reporting.text import one_line

    table = cb.check(solver, plugins=plugin or (), time_limit=time_limit)
    for name, passed, message in table.to_numpy():
        print(
            one_line(f"{'ok    ' if passed else 'FAILED'}  {name}{': ' * bool(message)}{message}")
        )
    raise typer.Exit(0 if table["passed"].all() else 1)


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(
        "paper-figures"
    ),
    realisations: Annotated[int, typer.Option(help="Of the three-block run.")] = 1000,
    jobs: Jobs = -1,
) -> None:
    """Reproduce the paper's six figures, with their data and a verdict on each claim."""
    for path in cb.paper(out, realisations=realisations, jobs=jobs, progress=True):
        print(path)
