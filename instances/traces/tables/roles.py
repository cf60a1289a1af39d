"""Which columns of a table are the time, the id and the size."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import cachebench as cb

from ...selection import plain
from ..rows.headers import USUAL, usual_columns

Roles = dict[str, list[int]]
CLOCK = r"\d{6}|\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm]|Z| ?[+-]\d\d:?\d\d)?"
OPERATION_NAMES = (
    r"(io|req|request|http|cs|clientrequest)?(op(eration)?(name|type|code)?|method)"
    r"|rw(bs)?|(is)?write|cmd|command|verb|iotype"
)
OPERATIONS = r"read|write|r|w|gets?|set|put|post|head|del(ete)?"
READS = r"read|r|ra|gets?|28"  # 28 is SCSI's code.


class Outline(NamedTuple):
    """What is known of a table before it is read. `sample` is its first rows, as text."""

    source: "cb.Source"
    names: Sequence[str]
    width: int
    sample: Sequence[Sequence[str]]

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def values(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def holds(self, column: int, pattern: str) -> bool:
        """Do most of its first values match?"""
        values = self.values(column)
        return 2 * sum(bool(re.fullmatch(pattern, value, re.I)) for value in values) > len(values)


def find_roles(outline: Outline, given: Roles) -> Roles:
    """Adds the usual columns to those given. A role given no column is left out."""
    source, found = outline.source, dict(given)
    for role, positions in given.items():
        if max(positions, default=0) >= outline.width:
            raise cb.InputError(
                f"{source.name}: columns.{role} is {max(positions)}, but there are "
                f"{outline.width} column(s); positions count from 0"
            )
    if len(time := given.get("time", [])) == 1 and outline.holds(time[0], r"\d\d?:.*"):
        found["time"] = _day_and_clock(outline, time, []) or time
    for role in [role for role in USUAL if role not in given]:
        taken = [i for positions in found.values() for i in positions]
        if usual := _usual(outline, role, taken):
            found[role] = usual
            names = ", ".join(f'"{outline.names[i]}"' for i in usual)
            source.chose(f"columns.{role} = {f'[{names}]' if len(usual) > 1 else names}")
        elif role == "size" and outline.width > len(taken):
            source.warn("no size column was found, so every size is 1; name it in `columns`")
    if not found.get("id"):
        raise cb.InputError(
            f"{source.name}: no id column was found among {list(outline.names[:12]) or 'no header'}"
            "; give names or positions, as columns = { time = 0, id = 1, size = 2 }"
        )
    if "id" not in given:
        _refuse_half_an_id(outline, found["id"][0])
    return {role: positions for role, positions in found.items() if positions}


def _usual(outline: Outline, role: str, taken: list[int]) -> list[int]:
    found = [i for i in usual_columns(outline.names, role) if i not in taken]
    if role == "time" and (pair := _day_and_clock(outline, found, taken)):
        return pair
    if len(found) > 1:
        names = [outline.names[i] for i in found]
        raise cb.InputError(
            f"{outline.source.name}: the {role} could be any of {names}; "
            f'choose with columns = {{ {role} = "{names[0]}" }}'
        )
    return found


def _day_and_clock(outline: Outline, usual: list[int], taken: list[int]) -> list[int] | None:
    free = {i: plain(name) for i, name in enumerate(outline.names) if i not in taken}
    clocks = [i for i, name in free.items() if re.search("time|clock|hour|zeit|heure|hora", name)]
    clocks = [i for i in clocks if outline.holds(i, r"\d\d?" if free[i] == "hour" else CLOCK)]
    clocks = [i for i in clocks if i in usual] or clocks
    days = [i for i, name in free.items() if re.search("dat[eu]|day", name)]
    days = [i for i in days if outline.holds(i, r"\d{8}|[^:]*\d[^:]*[-./ ][^:]*\d\d")]
    pair = days + clocks
    return pair if len(days) == len(clocks) == 1 and set(usual) <= set(pair) else None


def _refuse_half_an_id(outline: Outline, column: int) -> None:
    """A block is no file while an offset within it, or a volume around it, has a column too."""
    name = outline.names[column]
    if not re.fullmatch("block(id)?|lb[na]", plain(name)):
        return
    for i, other in enumerate(outline.names):
        if re.fullmatch("(io)?offset|(volume|device|disk)(id|number)?", plain(other)):
            both = (
                f'["{name}", "{other}"]' if "offset" in plain(other) else f'["{other}", "{name}"]'
            )
            if len(set(outline.values(i))) > 1 or "offset" in plain(other):
                raise cb.InputError(
                    f"{outline.source.name}: the id could be {name!r} alone, or with {other!r}; "
                    f"choose, as in columns = {{ id = {both} }}"
                )


def warn_of_operations(outline: Outline, used: Sequence[int]) -> None:
    for i, name in enumerate(outline.names):
        if i not in used and re.fullmatch("(op|request|req)?count|(num)?requests", plain(name)):
            outline.source.warn(f"every row counts as one request, whatever its {name}")
    for i in range(outline.width):
        named = re.fullmatch(OPERATION_NAMES, plain(outline.name(i)))
        if i not in used and (named or outline.holds(i, OPERATIONS)):
            key = outline.name(i) if re.fullmatch(r"[\w-]+", outline.name(i), re.A) else i
            reads = [value for value in outline.values(i) if re.fullmatch(READS, value, re.I)]
            example = next(iter(reads or outline.values(i)), "read")[:20]
            outline.source.warn(
                f"every row counts as a request, whatever its operation in column {key}; keep "
                f'some, as with where = {{ {key} = "{example}" }}, or all with where = {{}}'
            )
            return
