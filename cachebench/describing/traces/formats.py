"""Finds a trace's reader, and reads it."""

import re
from pathlib import Path

from ...errors import InputError, unknown
from ...plugins.parameters import checked, declared
from ...plugins.protocols import TraceReader
from ...plugins.registry import entries, lookup
from ...reading.notes import Notes
from ...reading.source import Source
from ...reading.times import MonthComesFirst
from ..description import TraceKeys
from ..trace import Trace
from .assembly import Assembly


def read_trace(path: Path, keys: TraceKeys, notes: Notes) -> Trace:
    source, own = Source(path, notes), keys.model_extra or {}
    source.sheet, source.decimal, source.writes = keys.sheet, keys.decimal, keys.writes
    if not source.head.strip():
        raise InputError(f"{source.name} holds no requests: it is empty")
    name = keys.format or _detect(source, set(own))
    cls = lookup("format", name).value
    for key in own.keys() - declared(cls).keys():
        raise InputError(
            f"[requests]: {unknown('key', key, [*TraceKeys.model_fields, *declared(cls)])}"
        )
    reader = cls(**checked(cls, own, "[requests]"))
    notes.facts["format"] = name + (f", {source.compression}" if source.compression else "")
    if not keys.format:
        notes.choices.append(f'format = "{name}"')
    return _assembled(source, reader, keys, notes)


def _assembled(source: Source, reader: TraceReader, keys: TraceKeys, notes: Notes) -> Trace:
    """Reads again if the month proves to come first, or if a fault may lie past `first`."""
    said, order, fault = (len(notes.warnings), len(notes.choices)), None, None
    while True:
        del notes.warnings[said[0] :], notes.choices[said[1] :]
        assembly = Assembly(source.name, reader.place, keys, notes)
        assembly.clock.order = order
        try:
            trace = assembly.assemble(reader.read(source), lambda: source.share_read)
        except MonthComesFirst:
            order = 1
            continue
        except InputError as error:
            line = re.match(rf"{re.escape(source.name)}, line (\d+):", str(error))
            if (
                keys.first
                and line
                and assembly.seen < keys.first
                and source.end_before(int(line[1]))
            ):
                fault = error
                continue
            raise (fault if fault and assembly.seen != keys.first else error) from None
        if fault and assembly.seen != keys.first:
            raise fault
        return trace


def _detect(source: Source, own: set[str]) -> str:
    readers = {name: entry.value for name, entry in entries("format").items()}
    known = {key for cls in readers.values() for key in declared(cls)}
    for key in own - known:
        raise InputError(f"[requests]: {unknown('key', key, [*TraceKeys.model_fields, *known])}")
    able = {name: cls for name, cls in readers.items() if own <= declared(cls).keys()}
    if len(able) == 1:
        return next(iter(able))
    confidence = {name: cls.confidence(source) for name, cls in able.items()}
    best = [name for name, value in confidence.items() if value == max(confidence.values()) > 0]
    if len(best) != 1:
        doubt = f"it could be {' or '.join(best)}" if best else "its content fits none for sure"
        raise InputError(
            f"{source.name}: the format cannot be told, as {doubt}; set `format` to one of "
            f"{', '.join(readers)}, or give a table's `columns`"
        )
    return best[0]
