"""The command `explain`."""

import contextlib
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cachebench as cb

from .instances import Settings, require_new
from .options import Gap, Json, Plugins, Seed, Target, TimeLimit, with_settings
from .printing import show

if TYPE_CHECKING:
    import pandas as pd

SPANS = 10
MEANINGS = {
    "held_in_vain": "kept a file that was better let go",
    "dropped_too_soon": "let go of a file that was better kept",
    "prefetched_in_vain": "fetched ahead where it did not pay",
    "missed_prefetch": "did not fetch ahead where it paid",
    "room_unused": "left part of a priced limit unused",
    "beyond_multipliers": "less what the MILP shows that every plan loses",
}


@with_settings
def explain(
    target: Target,
    solver: Annotated[
        str | None, typer.Option("--solver", "-s", help="NAME or NAME:key=value.")
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(help="A plan made elsewhere, as `score` takes it.")
    ] = None,
    hits: Annotated[
        bool, typer.Option("--hits", help="The plan is a log of hits, as for `score --hits`.")
    ] = False,
    seed: Seed = 0,
    files: Annotated[int, typer.Option(min=0, metavar="N", help="List the N worst files.")] = 10,
    save: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Save the decisions, as `solve --plan` does.")
    ] = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    plugin: Plugins = None,
    as_json: Json = False,
    settings: Settings = None,
) -> None:
    """Show where a solver's regret comes from: by cause, over time and by file."""
    from ..problem.plan_files import save_plan
    from ..results.rows import FAILED

    require_new([save], [target, *([str(plan)] if plan else [])])
    with contextlib.redirect_stdout(sys.stderr):  # A solver's prints are not results.
        cb.load_plugins(plugin or ())
        found = cb.explain(
            target, solver, plan=plan, hits=hits, seed=seed,
            gap=gap, time_limit=time_limit, settings=settings,
        )  # fmt: skip
    decisions, by_slot, by_file = found.pop("plan"), found.pop("by_slot"), found.pop("by_file")
    tables = {}
    if by_slot is not None:
        tables = {"over_time": _spans(by_slot), "files": by_file[by_file["loss"] > 0].head(files)}
    if as_json:
        show(found | {name: table.to_dict("records") for name, table in tables.items()}, True)
    else:
        print("\n".join(_lines(found, tables, str(plan))), flush=True)
    if save:
        save_plan(decisions, save, found["per_request"])
    raise typer.Exit(1 if found["status"] in FAILED else 0)


def _spans(by_slot: "pd.DataFrame") -> "pd.DataFrame":
    """The slots in at most `SPANS` runs of one length, so that their losses compare."""
    groups = by_slot.groupby(by_slot["slot"] // math.ceil(len(by_slot) / SPANS))
    ends = groups["slot"].agg(first_slot="min", last_slot="max")
    spans: pd.DataFrame = ends.join(groups.sum().drop(columns="slot"))
    return spans


def _lines(found: dict[str, Any], tables: dict[str, "pd.DataFrame"], plan: str) -> list[str]:
    from ..reporting.numerals import between, number, percent
    from ..reporting.text import one_line

    remarks = [found["message"], found["note"]]
    lines = [f"{found['solver'] or plan} on {found['instance']}, seed {found['seed']}"]
    if found["regret"] is None:
        lines += [f"Cost {number(found['cost'])}. It has no regret to explain ({found['status']})."]
        return [one_line(line) for line in lines + remarks if line]
    lower, upper, share = found["lower_bound"], found["upper_bound"], found["relative_regret"]
    optimum = f"at least {number(lower)}" if upper is None else between(lower, upper)
    regret = number(found["regret"]) + ("" if share is None else f" ({percent(share)})")
    lines += [f"Cost {number(found['cost'])}, optimum {optimum}, regret {regret}."]
    if charge := found["overshoot_charge"]:
        remarks += [f"The regret includes a charge of {number(charge)} for that."]
    causes = [
        [name, number(part, 4), _share(part, found["regret"]), MEANINGS[name]]
        for name, part in found["causes"].items()
    ]
    return [
        *(one_line(line) for line in lines + remarks if line),
        *_aligned(["cause", "regret", "share", ""], causes),
        *_losses(tables["over_time"], ["first_slot", "last_slot"]),
        *_losses(tables["files"], ["id", "size", "requests"]),
    ]


def _share(part: float, whole: float) -> str:
    return f"{round(100 * part / whole)}%" if whole else ""


def _losses(table: "pd.DataFrame", labels: list[str]) -> list[str]:
    from ..proofs.losses import DECISIONS
    from ..reporting.numerals import number

    rows = [
        [
            *(number(row[k]) if k == "size" else str(row[k]) for k in labels),
            number(row["loss"], 4),
            max(DECISIONS, key=row.__getitem__) if row["loss"] else "",
        ]
        for row in table.to_dict("records")
    ]
    header = [*(label.replace("_", " ") for label in labels), "loss", "largest cause"]
    return _aligned(header, rows) if rows else []


def _aligned(header: list[str], rows: list[list[str]]) -> list[str]:
    from ..reporting.blocks import Sheet
    from ..reporting.text import aligned

    numeric = tuple(name for name in header[:-1] if name not in ("cause", "id"))
    return ["", *aligned(Sheet("explain", header, rows, numeric))]
