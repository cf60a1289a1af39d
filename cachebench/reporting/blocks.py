"""What a report is made of. All text here is plain; each writer escapes it in its own way."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Sheet:
    """`numeric` names the columns to align right. `data` holds the unrounded figures."""

    name: str
    header: list[str]
    rows: list[list[str]]
    numeric: tuple[str, ...] = ()
    data: "pd.DataFrame | None" = None

    def without_empty_columns(self) -> "Sheet":
        used = [i for i in range(len(self.header)) if any(row[i] for row in self.rows)]
        rows = [[row[i] for i in used] for row in self.rows]
        return Sheet(self.name, [self.header[i] for i in used], rows, self.numeric, self.data)


@dataclass
class Series:
    """It is `hollow` if its solver overshot a limit or lacks runs."""

    solver: str
    x: list[float]
    y: list[float]
    hollow: bool = False


@dataclass
class Chart:
    """In "intervals", x is (low, mean, high). In "shares" it is (storage, fetch). y is unused."""

    name: str
    title: str
    kind: Literal["lines", "steps", "points", "intervals", "shares"]
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    limit: float | None = None
    printed: bool = True


@dataclass
class Code:
    lines: list[str]


@dataclass
class Section:
    """`instance` is set where the section is about one. Paragraphs are plain strings."""

    title: str
    blocks: list[str | Sheet | Chart | Code] = field(default_factory=list)
    instance: str | None = None
