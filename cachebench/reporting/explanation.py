"""What `explain` prints: one run's regret by cause, over time and by file."""

import math
from typing import Any

import pandas as pd

from ..proofs.losses import DECISIONS
from .blocks import Block, Section, Sheet
from .numerals import between, money, number, percent
from .sections.causes import MEANINGS
from .text import as_text

SPANS = 10
Facts = dict[str, Any]


def in_spans(by_slot: pd.DataFrame) -> pd.DataFrame:
    """The slots, joined into at most `SPANS` spans of one length, so that their losses compare."""
    groups = by_slot.groupby(by_slot["slot"] // math.ceil(len(by_slot) / SPANS))
    ends = groups["slot"].agg(first_slot="min", last_slot="max")
    spans: pd.DataFrame = ends.join(groups.sum().drop(columns="slot"))
    return spans


def explanation(found: Facts, tables: dict[str, pd.DataFrame], plan: str) -> str:
    """`found` is what `cb.explain` returned, and `plan` names the run if no solver does."""
    blocks: list[Block] = [
        _answer(found),
        *filter(None, [_parts(found), found["message"], found["note"]]),
    ]
    if found["regret"]:
        size = "tokens" if str(found.get("size_unit")).startswith("tok") else "size"
        reads = "reads" if found["per_request"] else "requests"
        over_time = {"first_slot": "first slot", "last_slot": "last slot"}
        spans = tables["over_time"]
        if seconds := found.get("slot_seconds"):
            spans = spans.assign(start=[_elapsed(slot * seconds) for slot in spans["first_slot"]])
            over_time["start"] = "starts after"
        blocks.append(_causes(found))
        blocks += _losses("Over time:", spans, over_time)
        kind, names = "files", {"id": "id"}
        if "first_prompt" in tables["files"]:
            kind, names = "blocks", {"first_prompt": "first in prompt", "block": "block"}
        titles = names | {"size": size, "requests": reads}
        blocks += _losses(f"The {kind} that lost most:", tables["files"], titles)
    title = f"{found['solver'] or plan} on {found['instance']}, seed {found['seed']}"
    return as_text(Section(title, blocks), whole=True)


def _elapsed(seconds: float) -> str:
    for length, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{number(seconds / length, 4)} {unit}"
    return f"{number(seconds, 4)} s"


def _answer(found: Facts) -> str:
    if found["cost"] is None:
        return "Its rent is unknown, so it has no total cost and no regret to explain."
    words = f"The cost is {money(found['cost'], found.get('currency', ''), 7)}"
    if found["regret"] is None:
        why = "no bound is known" if found["status"] == "ok" else f"its status is {found['status']}"
        return f"{words}. It has no regret to explain, because {why}."
    lower, upper, share = found["lower_bound"], found["upper_bound"], found["relative_regret"]
    optimum = (
        f"at least {number(lower, 7, 'ROUND_FLOOR')}" if upper is None else between(lower, upper)
    )
    regret = number(found["regret"]) + ("" if share is None else f" ({percent(share)})")
    words += f" and the optimum is {optimum}, which makes the regret {regret}."
    if charge := found["overshoot_charge"]:
        words += f" That includes a charge of {number(charge)} for passing a limit."
    return words


def _parts(found: Facts) -> str:
    names = {
        "fetch": "fetches",
        "storage": "rent",
        "write": "storing copies",
        "hit": "hits",
        "capacity": "the capacity",
    }
    parts = [
        f"{number(cost, 6)} for {name}"
        for key, name in names.items()
        if (cost := found.get(f"{key}_cost"))
    ]
    return f"It pays {', '.join(parts)}." if len(parts) > (found["cost"] is not None) else ""


def _causes(found: Facts) -> Sheet:
    rows = [
        [name, number(part, 4), f"{round(100 * part / found['regret'])}%", MEANINGS[name]]
        for name, part in found["causes"].items()
        if part
    ]
    return Sheet("causes", ["cause", "regret", "share", "the solver"], rows, ("regret", "share"))


def _losses(words: str, table: pd.DataFrame, titles: dict[str, str]) -> list[Block]:
    rows = [
        [
            *(number(row[key]) if key == "size" else str(row[key]) for key in titles),
            number(row["loss"], 4),
            max(DECISIONS, key=row.__getitem__) if row["loss"] else "",
        ]
        for row in table.to_dict("records")
    ]
    header = [*titles.values(), "loss", "largest cause"]
    numeric = tuple(title for title in header[:-1] if title != "id")
    return [words, Sheet("losses", header, rows, numeric)] if rows else []
