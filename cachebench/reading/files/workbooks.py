"""A workbook's sheet as tab-separated text, so that whatever reads a table reads it too."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Callable
from typing import Any

from ...errors import InputError, unknown
from ...machine.ceilings import FREE_EXPANSION_BYTES, MAX_EXPANSION, require_memory
from ..values.numbers import unambiguous

MAGIC = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
AS_CSV = "save the sheet as CSV"


def sheet_as_text(data: bytes, name: str, sheet: str | None, warn: Callable[[str], None]) -> bytes:
    """Its lines are the sheet's rows. By default it is the first sheet that shows anything."""
    try:
        if data.startswith(MAGIC[0]):
            _require_room(data, name)
        rows = _rows(data, name, sheet, warn)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in the library's Rust is no Exception.
        raise InputError(
            f"{name} is damaged, cut short, or an archive and no workbook ({error}); "
            f"{AS_CSV}, or unpack it"
        ) from None
    return "".join("\t".join(map(_cell, row)) + "\n" for row in rows).encode()


def _rows(data: bytes, name: str, sheet: str | None, warn: Callable[[str], None]) -> Any:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if sheet is None:
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        names = [title for title in shown if book.get_sheet_by_name(title).height]
        if len(names) > 1:
            warn(f"read the first of the sheets {names}; choose one with `sheet`")
    elif not (
        names := [title for title in book.sheet_names if title.casefold() == sheet.casefold()]
    ):
        raise InputError(f"{name}: {unknown('sheet', sheet, book.sheet_names)}")
    return book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False) if names else []


def _require_room(data: bytes, name: str) -> None:
    """The library holds every cell up to the last, filled or not."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        expanded = sum(member.file_size for member in archive.infolist())
        if expanded > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * len(data)):
            raise InputError(
                f"{name} expands to more than {MAX_EXPANSION} times its size; {AS_CSV}"
            )
        require_memory(4 * expanded, f"expanding {name}", "CSV")
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                xml = archive.read(member)
                letters = set(re.findall(rb'c r="([A-Z]{1,9})', xml))
                rows = max(map(int, re.findall(rb'c r="[A-Z]+(\d{1,18})', xml)), default=0)
                columns = max(
                    (sum((c - 64) * 26**i for i, c in enumerate(w[::-1])) for w in letters),
                    default=0,
                )
                require_memory(100 * rows * columns, f"the cells of {name}", "CSV")


def _cell(value: object) -> str:
    if isinstance(value, float) and abs(value) >= 1e15:
        return f"{value:.14E}"  # Past 15 digits a spreadsheet has rounded it, and this says so.
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else unambiguous(repr(value))
    if isinstance(value, dt.timedelta):
        return unambiguous(repr(value.total_seconds()))
    text = re.sub(r"[\t\r\n\0]+", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;| ]', text) else text
