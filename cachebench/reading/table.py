"""A delimited file, streamed by column."""

import csv
import itertools
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..arrays import Lines
from ..errors import InputError, unknown
from .dialect import ONE_COLUMN, sniff, split
from .ids import compact
from .notes import quoted
from .numbers import Numbers
from .source import Source

HEAD_LINES = 200
Columns = tuple[list[Any], Lines]


class Row(NamedTuple):
    line: int
    fields: list[str]

    def at(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""


class Table:
    """A reader looks at `rows`, picks the header if there is one, and then streams `columns`.

    `overflow` names a column whose values may hold the delimiter unquoted, and `width` is then
    the true number of columns.
    """

    def __init__(
        self, source: Source, delimiter: str | None = None, *, width: int = 0, overflow: int = -1
    ) -> None:
        if delimiter not in (None, ONE_COLUMN) and not re.fullmatch(r"[\t !#-~]", delimiter or ""):
            raise InputError(f'delimiter is {delimiter!r}; give one character, or "{ONE_COLUMN}"')
        self.source, self._width, self._overflow = source, width, overflow
        first = next(source.blocks(), (b"",))[0]
        self._head = [line.decode() for line in first.split(b"\n", HEAD_LINES)[:-1]]
        self.delimiter = delimiter or sniff(self._head)
        self._numbers: dict[str, Numbers] = {}

    @cached_property
    def rows(self) -> list[Row]:
        """The first rows that are not empty."""
        rows = [Row(i + 1, self._split(line, i + 1)) for i, line in enumerate(self._head)]
        return [row for row in rows if row.fields]

    @property
    def width(self) -> int:
        """The usual number of fields, titles aside."""
        counts = Counter(len(row.fields) for row in self.rows[len(self.rows) // 2 :])
        return max(counts, key=lambda width: (counts[width], width), default=0)

    def column_named(self, name: str) -> tuple[Row, int]:
        """The header, and the column whose name is this or starts with it, in any case."""
        wanted = " ".join(name.casefold().split())
        full = [row for row in self.rows if len(row.fields) >= min(self.width, 2)]
        for exact, row in itertools.product((True, False), full[:30]):
            names = [" ".join(field.casefold().split()) for field in row.fields]
            found = [i for i, n in enumerate(names) if (n if exact else n[: len(wanted)]) == wanted]
            if len(found) > 1:
                raise InputError(
                    f"{self.source.name}, line {row.line}: {name!r} fits the columns "
                    f"{[row.fields[i] for i in found]}; give more of the name, or a position"
                )
            if found:
                return row, found[0]
        names = max((row.fields for row in full[:5]), key=len, default=[])
        raise InputError(f"{self.source.name}: {unknown('column', name, names)}")

    def above_data(self, numeric: Sequence[int]) -> Row | None:
        """The last row of titles or names above the first with a number in these columns."""
        above = None
        for row in self.rows:
            if any(re.match(r"[-+]?[.,]?\d|(nan|-?inf\w*)$", row.at(i), re.I) for i in numeric):
                break
            above = row
        return above

    def numbers(self, values: Any, lines: Lines, what: str, decimal: str | None = None) -> Any:
        """One of the arrays from `columns`, as finite numbers."""
        reader = self._numbers.setdefault(what, Numbers(f"{self.source.name}, line", what, decimal))
        return reader.read(values, lines)

    def columns(self, wanted: Sequence[int], below: Row | None = None) -> Iterator[Columns]:
        """These columns of the rows under `below`, with their line numbers, in batches.

        A column is a NumPy array where it holds only plain whole numbers, and else Arrow text.
        """
        skip = below.line if below else 0
        widest = self._width or max(self.width, len(below.fields) if below else 0)
        if below and not self._width and len(below.fields) > max(1, *wanted):
            # Under a header, a surplus field is an unquoted delimiter, however many rows have one.
            widest = max(len(below.fields), self._padded_width(below))
        if not below and not self._width and len(self.rows) <= 2:
            widest = max((len(row.fields) for row in self.rows), default=0)
        pending: deque[Future[Columns]] = deque()
        with ThreadPoolExecutor(min(pa.cpu_count(), 4)) as pool:
            try:
                for block, line, count in self.source.blocks():
                    if line == 1 and skip:
                        block, line, count = block.split(b"\n", skip)[-1], skip + 1, count - skip
                    pending.append(pool.submit(self._parse, block, line, count, wanted, widest))
                    if len(pending) > 4 and not pending[0].exception():
                        yield pending.popleft().result()
                    elif len(pending) > 4:
                        break
            except InputError as error:
                # Met only by reading ahead, so it waits its turn: `first` may stop short of it.
                pending.append(Future())
                pending[-1].set_exception(error)
            while pending:
                yield pending.popleft().result()

    def _padded_width(self, row: Row) -> int:
        """With the unnamed columns at its end."""
        text = self._head[row.line - 1].rstrip(" ")
        return (
            len(row.fields) + len(text) - len(text.rstrip(self.delimiter[0]))
            if self.delimiter != ONE_COLUMN
            else 1
        )

    def _parse(
        self, block: bytes, line: int, count: int, wanted: Sequence[int], widest: int
    ) -> Columns:
        if (arrays := self._parse_regular(block, count, wanted, widest)) is not None:
            return arrays, range(line, line + count)
        rows = []
        for number, text in enumerate(block.decode().split("\n")[:-1], line):
            if fields := self._split(text, number):
                rows.append(Row(number, fields))
            if len(fields) > widest:
                raise InputError(
                    f"{self.source.name}, line {number}: {quoted(text)} has {len(fields)} fields, "
                    f"not {widest}; quote values that hold {self.delimiter!r}, or set `delimiter`"
                )
        arrays = [compact(pa.array([row.at(i) for row in rows], pa.string())) for i in wanted]
        return arrays, np.array([row.line for row in rows], dtype=np.int64)

    def _parse_regular(
        self, block: bytes, count: int, wanted: Sequence[int], widest: int
    ) -> list[Any] | None:
        """None unless every line is one full row."""
        mark = "\x1f" if self.delimiter == ONE_COLUMN else self.delimiter
        if b'"' in block and (block.count(b'"') % 2 or b' "' in block):
            return None
        names = [str(i) for i in range(widest)]
        chosen = list(dict.fromkeys(str(i) for i in wanted))
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(block) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=mark),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(chosen, pa.string()),
                    include_columns=chosen,
                ),
            )
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return None
        if len(table) != count:
            return None
        arrays = [compact(table[str(i)].combine_chunks()) for i in wanted]
        text = [array for array in arrays if isinstance(array, pa.Array)]
        return None if any(not pc.min(pc.binary_length(a)).as_py() for a in text) else arrays

    def _split(self, text: str, line: int) -> list[str]:
        try:
            fields = split(text, self.delimiter)
        except csv.Error:
            raise InputError(
                f"{self.source.name}, line {line}: {quoted(text)} has a quote that does not close "
                "at the end of its field; mend it, and keep each row on one line"
            ) from None
        if self._overflow >= 0 and (surplus := len(fields) - self._width) > 0:
            joined = slice(self._overflow, self._overflow + surplus + 1)
            fields[joined] = [self.delimiter.join(fields[joined])]
        return fields
