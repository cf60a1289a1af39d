"""Which file each column of a plan's table belongs to."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence

from ..errors import InputWarning, InvalidPlan
from ..reading.notes import quoted

IN_ORDER = "with no header, columns are in the order that `inspect --ids` lists"


def files_named(names: Sequence[str], ids: Sequence[str] | None, place: str) -> list[int] | None:
    """The file of each column, by ids or else by file numbers. None for names that tell nothing."""
    numbered, known = file_numbers(names), _by_id(names, ids or ())
    files = [file for file in known if file is not None]
    if len(set(files)) == len(names):
        if numbered == sorted(files) != files:
            _warn(f"{place} could be ids or file numbers, and is read as ids; {IN_ORDER}")
        return files
    if numbered is not None:
        return numbered
    if len(files) == len(names):
        twice = names[known.index(Counter(files).most_common(1)[0][0])]
        raise InvalidPlan(f"its header names {quoted(twice)} twice; give each file one column")
    if files or all(name.isdecimal() for name in names):
        stray = names[known.index(None)] if files else f"{', '.join(names[:4])}..."
        raise InvalidPlan(
            f"its header names {quoted(stray)}, which is not this instance's; name each file once, "
            f"by id or by number; {IN_ORDER}"
        )
    if ids:
        _warn(f"{place} names none of the trace's ids, so it is ignored; {IN_ORDER}")
    return None


def file_numbers(names: Sequence[str]) -> list[int] | None:
    """For names that count the files from 0 or 1 in some order, as 2, 0, 1 or f2, f1, f3."""
    found = [m for name in names if (m := re.fullmatch(r"(\D*)([0-9]{1,9})(\D*)", name))]
    if len(found) < len(names) or len({(m[1], m[3]) for m in found}) != 1:
        return None
    numbers = [int(m[2]) for m in found]
    base = min(numbers)
    counted = base <= 1 and sorted(numbers) == list(range(base, base + len(names)))
    return [number - base for number in numbers] if counted else None


def _by_id(names: Sequence[str], ids: Sequence[str]) -> list[int | None]:
    exact = {name: file for file, name in enumerate(ids)}
    folded = {name.casefold(): file for name, file in exact.items()}
    if len(folded) < len(exact):
        folded = {}
    return [exact.get(name, folded.get(name.casefold())) for name in names]


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)
