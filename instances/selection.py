"""`where`: the rows of a table that hold given values."""

import copy
import json
import re
import unicodedata
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

import cachebench as cb

Column = str | Annotated[int, cb.Between(0)]
Value = str | bool | int | float
Where = dict[str, Value | list[Value]]
# The key `columns` of a format whose other columns are fixed.
Labelled = dict[Literal["label"], Column]
OUTSIDE = "rows outside `where`"


def plain(name: str) -> str:
    """A header without its case, spaces and marks."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", name).casefold().replace("μ", "u"))


def text(column: Any) -> Any:
    import pyarrow as pa

    array = column if isinstance(column, pa.Array) else pa.array(column)
    try:
        return array.cast(pa.string())
    except pa.ArrowException:  # Parquet's lists and raw bytes.
        return pa.array([None if v is None else str(v) for v in array.to_pylist()], pa.string())


def as_toml(value: Any) -> str:
    """A key's value as a description has it, so that a hint can be pasted as it is printed."""
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else as_toml(key)} = {as_toml(inner)}"
            for key, inner in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list) and len(value) == 1:
        return as_toml(value[0])
    return json.dumps(value, ensure_ascii=False)


def position_of(name: str, names: Sequence[str], width: int, place: str) -> int:
    """By its header, or by its position from 0."""
    for spelling in (str, plain):
        found = [i for i, other in enumerate(names) if spelling(other) == spelling(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise cb.InputError(f"{place}: {name!r} fits the columns {found}; give its position")
    if re.fullmatch(r"[0-9]{1,9}", name) and int(name) < width:
        return int(name)
    choice = f"choose from {list(names[:30])}" if names else "give a position from 0"
    raise cb.InputError(f"{place} has no column {name!r}; {choice}")


def label_of(columns: Labelled | None, names: Sequence[str], place: str) -> list[int]:
    """The position of the column that `columns` names as the label, if it names one."""
    return [position_of(str(c), names, len(names), place) for c in (columns or {}).values()]


class Selection:
    """Values match in any letter case, and a * in one stands for any text.

    `positions` are the columns that it must be shown.
    """

    def __init__(
        self, where: Where | None, source: "cb.Source", names: Sequence[str], width: int = 0
    ) -> None:
        self.source = source
        self.wanted = {k: v if isinstance(v, list) else [v] for k, v in (where or {}).items()}
        self.positions = [position_of(name, names, width, source.name) for name in self.wanted]
        self._unmet = {name: list(values) for name, values in self.wanted.items()}
        self._examples: dict[str, list[str]] = {}

    def take_out(self, position: int | None) -> "Selection":
        """Moves the conditions on one column to a selection of their own."""
        pairs = list(zip(self.wanted.items(), self.positions, strict=True))
        own = copy.copy(self)
        for part, its_own in ((own, True), (self, False)):
            chosen = [(item, i) for item, i in pairs if (i == position) == its_own]
            part.wanted, part.positions = dict(c[0] for c in chosen), [c[1] for c in chosen]
            part._unmet = {name: list(values) for name, values in part.wanted.items()}
        return own

    def matches(self, columns: Sequence[Any], count: int) -> NDArray[np.bool_]:
        import pyarrow as pa
        import pyarrow.compute as pc

        kept = np.ones(count, dtype=np.bool_)
        for (name, values), column in zip(self.wanted.items(), columns, strict=True):
            coded = text(column).fill_null("").dictionary_encode()
            held = pc.utf8_lower(coded.dictionary)
            self._examples[name] = self._examples.get(name) or coded.dictionary[:8].to_pylist()
            spellings = pa.array([s for value in values for s in _spellings(value)], pa.string())
            matches = pc.is_in(held, pc.utf8_lower(spellings))
            met = {word.casefold() for word in held.filter(matches).to_pylist()}
            for pattern in (v for v in values if isinstance(v, str) and "*" in v):
                fits = pc.match_substring_regex(held, _as_regex(pattern))
                matches = pc.or_(matches, fits)
                met |= {_spellings(pattern)[0].casefold()} if pc.any(fits).as_py() else set()
            kept &= np.asarray(matches)[coded.indices.to_numpy()]
            self._unmet[name] = [
                v for v in self._unmet[name] if met.isdisjoint(map(str.casefold, _spellings(v)))
            ]
        return kept

    def cut(self, arrays: list[Any], lines: Any) -> tuple[list[Any], Any, dict[str, int]]:
        """`arrays` ends in the columns at `positions`. The others come back cut, with a count."""
        if not self.wanted:
            return arrays, lines, {}
        own = len(arrays) - len(self.positions)
        rows = np.flatnonzero(self.matches(arrays[own:], len(lines)))
        kept = [array.take(rows) for array in arrays[:own]]
        return kept, np.asarray(lines)[rows], {OUTSIDE: len(lines) - len(rows)}

    def finish(self) -> None:
        """After the last row: a value that no row held is likely mistyped."""
        for name, unmet in self._unmet.items():
            if unmet and self._examples.get(name):
                complaint = f"no row has {name} = {unmet[0]!r}, only such as {self._examples[name]}"
                if unmet == self.wanted[name] and not self.source.one_of_several:
                    raise cb.InputError(f"{self.source.name}: {complaint}; mend `where`")
                self.source.warn(f"{complaint}; check `where`")


def _as_regex(pattern: str) -> str:
    """A pattern that starts with / is matched against the path of a whole URL, too."""
    forms = (
        ".*".join(re.sub(r"[!-/:-@\[-^`{-~]", r"\\\g<0>", part) for part in form.split("*"))
        for form in _spellings(pattern.lower())
    )
    site = "([a-z]+://[^/]*)?" if pattern.startswith("/") else ""
    return f"(?s)^{site}({'|'.join(forms)})$"


def _spellings(value: Value) -> list[str]:
    if isinstance(value, str):
        return [unicodedata.normalize(form, value.strip()) for form in ("NFC", "NFD")]
    if isinstance(value, bool):
        return ["true", "1", "wahr", "vrai"] if value else ["false", "0", "falsch", "faux"]
    whole = isinstance(value, int) or value.is_integer()
    written = (
        [f"{int(value)}{tail}" for tail in ("", ".0", ".00")]
        if whole
        else [f"{value}", f"{value}0"]
    )
    return written + [number.replace(".", ",") for number in written]
