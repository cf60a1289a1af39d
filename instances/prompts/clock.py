"""The prompts' times, and their unit."""

from typing import Any

import numpy as np

import cachebench as cb

from .fields import as_number, wrong
from .layouts import Entry, is_time

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "100ns": 10**7, "ns": 10**9}
# Larger times count from 1970, and the framework tells their unit by their size.
SINCE_1970 = 6e8


def session_times(source: "cb.Source", entries: list[Entry], delay: float) -> Any:
    """In seconds, with the session started `delay` late."""
    if source.time_unit not in (None, "s"):
        raise cb.InputError(f"{source.name} is a session, with times in seconds; remove time_unit")
    times = []
    for entry in entries:
        if not is_time(time := as_number(entry.fields.get("t"))):
            raise wrong(source, entry, "t", "the seconds since the session began")
        times.append(entry.start + time + delay)
    return np.array(times)


class LineClock:
    """Reads `timestamp`. The trace's first prompts settle its kind and unit for all that follow."""

    def __init__(self, source: "cb.Source", entries: list[Entry]) -> None:
        first = entries[0].fields
        self.absent = all(entry.fields.get("timestamp") is None for entry in entries)
        time = as_number(first.get("timestamp"))
        self.dates = isinstance(time, str) and any(map(str.isdigit, time))
        self.stated = first.get("time_unit")
        if self.stated not in (None, *PER_SECOND):
            raise wrong(source, entries[0], "time_unit", f"one of {', '.join(PER_SECOND)}")
        self.unit: str | None = source.time_unit or self.stated
        self.guessed = False
        if self.absent or self.unit:
            return
        times = [as_number(entry.fields.get("timestamp")) for entry in entries]
        if all(map(is_time, times)) and min(times) < SINCE_1970:
            self.unit, self.guessed = "s" if any(time % 1 for time in times) else "ms", True

    def read(self, source: "cb.Source", entries: list[Entry], delay: float) -> Any:
        """Numbers in `unit`, or text for the framework to read as dates, or None."""
        times = [self._time(source, entry) for entry in entries]
        if self.guessed:
            source.chose(f'time_unit = "{self.unit}"')
        if not delay:
            return None if self.absent else np.array(times, object if self.dates else None)
        if self.absent or self.dates or self.unit is None:
            raise cb.InputError(
                f"{source.name}: stagger_seconds is for files whose times each count from 0, and "
                "this one's do not; remove the key"
            )
        return np.array(times) + delay * PER_SECOND[self.unit]

    def _time(self, source: "cb.Source", entry: Entry) -> Any:
        time = entry.fields.get("timestamp")
        if entry.fields.get("time_unit") != self.stated:
            raise wrong(source, entry, "time_unit", "the same on every line, or on none")
        if self.absent or self.dates:
            if not (time is None if self.absent else isinstance(time, str) and time.isprintable()):
                raise wrong(source, entry, "timestamp", "every prompt the same kind of time")
            return time
        if not is_time(time := as_number(time)):
            raise wrong(source, entry, "timestamp", "every prompt its time, as a number")
        if self.guessed and self.unit == "ms" and time % 1:
            fix = 'time_unit = "s" or "ms", since the whole times before it passed for milliseconds'
            raise wrong(source, entry, "timestamp", fix)
        return time
