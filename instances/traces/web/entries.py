"""What each layout of a log makes of its lines."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import cachebench as cb

from ...arrays import Ints


class Entries(NamedTuple):
    """Arrow text, with an entry for each of the lines at `rows`. A field not logged is None.

    `hit` is the cache status, as words or already as `Batch.hit`. `whole` says that `size` is the
    file's even where a range was sent, and `headers` that it counts the headers too.
    """

    rows: Ints
    time: Any
    url: Any
    method: Any = None
    status: Any = None
    size: Any = None
    host: Any = None
    query: Any = None
    hit: Any = None
    label: Any = None
    time_unit: str | None = None
    whole: bool = False
    headers: bool = False


class Layout(Protocol):
    def entries(self, lines: Any, source: "cb.Source") -> Iterator[Entries]:
        """From Arrow text in which each line keeps its line feed. Other lines are left out."""
