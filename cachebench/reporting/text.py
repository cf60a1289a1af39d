"""Sections as plain text."""

from rich.cells import cell_len

from .blocks import Section, Sheet


def one_line(text: str) -> str:
    """Without line breaks, or anything that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def as_text(section: Section) -> str:
    lines = [one_line(section.title)]
    for block in section.blocks:
        if isinstance(block, str):
            lines.append(one_line(block))
        elif isinstance(block, Sheet):
            lines += ["", *aligned(block)]
    return "\n".join(lines) + "\n"


def aligned(sheet: Sheet) -> list[str]:
    rows = [[one_line(cell) for cell in row] for row in [sheet.header, *sheet.rows]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, column: int) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return space + cell if sheet.header[column] in sheet.numeric else cell + space

    return ["  ".join(padded(cell, i) for i, cell in enumerate(row)).rstrip() for row in rows]
