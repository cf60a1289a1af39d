"""Sections as plain text."""

import textwrap
from dataclasses import replace

from rich.cells import cell_len, set_cell_size

from .blocks import NOTE, Section, Sheet

COLUMNS = 100
MOST_NOTE, LEAST_NAME = 48, 16


def one_line(text: str) -> str:
    """Without line breaks, or anything that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        one_line(text), COLUMNS, initial_indent=indent, subsequent_indent=indent,
        break_on_hyphens=False,
    )  # fmt: skip


def as_text(section: Section, whole: bool = False) -> str:
    """Tables keep to `COLUMNS`, unless they are wanted `whole`."""
    lines = wrapped(section.title)
    for block in section.blocks:
        if isinstance(block, str):
            lines += wrapped(block)
        elif isinstance(block, Sheet):
            lines += [""] * bool(lines[-1])
            sheet = _lined_up(block) if whole else _narrowed(_lined_up(block))
            lines += [*aligned(sheet, None if whole else _shared_out(sheet)), ""]
            lines += wrapped(sheet.key())
    return "\n".join(lines).rstrip() + "\n"


def _lined_up(sheet: Sheet) -> Sheet:
    """Means stand under each other, whatever the length of their intervals."""
    columns = sheet.columns()
    for title in filter(columns.__contains__, sheet.numeric):
        tails = [len("".join(cell.partition(" ±")[1:])) for cell in columns[title]]
        spaces = [" " * (max(tails) - tail) for tail in tails]
        columns[title] = [c and c + s for c, s in zip(columns[title], spaces, strict=True)]
    return replace(sheet, rows=[list(row) for row in zip(*columns.values(), strict=True)])


def _widths(sheet: Sheet) -> dict[str, int]:
    return {
        title: max(cell_len(one_line(cell)) for cell in [title, *cells])
        for title, cells in sheet.columns().items()
    }


def _excess(widths: dict[str, int]) -> int:
    return sum(widths.values()) + 2 * len(widths) - 2 - COLUMNS


def _natural(sheet: Sheet) -> dict[str, int]:
    widths = _widths(sheet)
    if NOTE in widths:
        beside = [cell_len(row[-1]) for row in sheet.rows if not _only_words(sheet, row)]
        widths[NOTE] = min(MOST_NOTE, max([len(NOTE), *beside]))
    return widths


def _narrowed(sheet: Sheet) -> Sheet:
    """The most needed of the optional columns always stays, since text can be shortened instead."""
    sheet = replace(sheet, optional=sheet.optional[:-1])
    return sheet.narrowed(lambda part: _excess(_natural(part)) <= 0)


def _shared_out(sheet: Sheet) -> dict[str, int]:
    """Each column's width. Notes lose their ends first, and then names their middles."""
    widths = _natural(sheet)
    if NOTE in widths:
        widths[NOTE] -= min(0, _excess(widths))
    texts = [title for title in widths if title not in sheet.numeric]
    for title in sorted(texts, key=lambda title: (title != NOTE, -widths[title])):
        widths[title] -= max(0, min(_excess(widths), widths[title] - LEAST_NAME))
    return widths


def _only_words(sheet: Sheet, row: list[str]) -> bool:
    """Whether the row has no figures, so that its note may run across their columns."""
    figures = (
        cell for cell, title in zip(row, sheet.header, strict=True) if title in sheet.numeric
    )
    return bool(sheet.numeric) and NOTE in sheet.header and not any(figures)


def shortened(text: str, room: int, tail: int = 0) -> str:
    """Cut the text to fit. Its last `tail` characters stay, since solvers often differ there."""
    if cell_len(text) <= room:
        return text
    end = text[len(text) - tail :]
    return f"{set_cell_size(text, max(0, room - 1 - cell_len(end)))}…{end}"


def aligned(sheet: Sheet, limits: dict[str, int] | None = None) -> list[str]:
    widths = limits or _widths(sheet)

    def padded(cell: str, title: str) -> str:
        room = widths[title]
        text = shortened(one_line(cell), room, 0 if title == NOTE else room // 2 - 1)
        space = " " * (room - cell_len(text))
        return space + text if title in sheet.numeric else text + space

    def line(row: list[str]) -> str:
        if limits and _only_words(sheet, row):
            name = "  ".join(map(padded, row[:-1], sheet.header)).rstrip()
            return shortened(f"{name}  {one_line(row[-1])}", COLUMNS)
        return "  ".join(map(padded, row, sheet.header)).rstrip()

    lines = [line(sheet.header)]
    for heading, rows in sheet.groups():
        lines += [*wrapped(heading and f"{heading}:"), *map(line, rows)]
    return lines
