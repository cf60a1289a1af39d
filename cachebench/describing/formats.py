"""Finds a trace's reader, and reads it."""

from pathlib import Path

from ..errors import InputError, unknown
from ..plugins.parameters import checked, declared
from ..plugins.registry import entries, lookup
from ..reading.notes import Notes
from ..reading.source import Source
from ..reading.times import MonthComesFirst
from .description import TraceKeys
from .trace import Assembly, Trace


def read_trace(path: Path, keys: TraceKeys, notes: Notes) -> Trace:
    source, own = Source(path, notes), keys.model_extra or {}
    source.sheet = keys.sheet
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
    said = len(notes.warnings), len(notes.choices)
    try:
        return Assembly(source.name, reader.place, keys, notes).assemble(reader.read(source))
    except MonthComesFirst:
        del notes.warnings[said[0] :], notes.choices[said[1] :]
    again = Assembly(source.name, reader.place, keys, notes)
    again.clock.order = 1
    return again.assemble(reader.read(source))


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
