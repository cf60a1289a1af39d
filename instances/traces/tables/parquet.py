"""A Parquet file, streamed by column."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from typing import Any

import cachebench as cb

from .outline import Outline


def is_parquet(source: "cb.Source") -> bool:
    return source.head.startswith(b"PAR1") and not source.is_text


class Parquet:
    def __init__(self, source: "cb.Source") -> None:
        import pyarrow.parquet

        self.source = source
        with self._sound():
            whole = io.BytesIO(b"".join(source.chunks())) if source.compression else source.path
            self._file = pyarrow.parquet.ParquetFile(whole)
            self.names, self.length = self._file.schema_arrow.names, self._file.metadata.num_rows
            sample = []
            if first := next(self._file.iter_batches(20), None):
                first.validate(full=True)
                sample = list(zip(*map(_shown, first.columns), strict=True))
        self.outline = Outline(source, self.names, len(self.names), sample)

    def columns(self, wanted: Sequence[int]) -> Iterator[tuple[list[Any], range]]:
        names, done = [self.names[i] for i in wanted], 0
        with self._sound():
            for batch in self._file.iter_batches(2**20, columns=list(set(names))):
                batch.validate(full=True)
                yield [batch[name] for name in names], range(done + 1, done + len(batch) + 1)
                done += len(batch)

    @contextlib.contextmanager
    def _sound(self) -> Iterator[None]:
        import pyarrow as pa

        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
            raise cb.InputError(
                f"{self.source.name}: the Parquet data is damaged or cut short ({error}); "
                "fetch it again"
            ) from None


def _shown(column: Any) -> list[str]:
    import pyarrow as pa

    try:
        return list(column.cast(pa.string()).fill_null("").to_pylist())
    except pa.ArrowException:
        return [""] * len(column)
