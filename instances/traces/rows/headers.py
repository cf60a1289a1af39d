"""The names that time, id and size columns usually have."""

import re
from collections.abc import Sequence

from ...selection import plain

_UNITS = {"s": "s|secs?|seconds", "ms": "ms|msec|millis|milliseconds", "us": "us|usec|micros|microseconds", "ns": "ns|nanos|nanoseconds"}  # fmt: skip  # noqa: E501
_TIME = "(clock|request|req|arrival|unix|epoch|date)?(time|timestamp)|ts|t|date|epoch"
USUAL = {
    "time": rf"({_TIME})(in)?({'|'.join(_UNITS.values())}|utc)?",
    "id": r"(obj|object|file|item|content|block|video|page|cache)?(id|key)|obj|object|file|item"
    r"|content|block|filename|url|uri|path|lbn|lba",
    "size": r"(obj|object|file|item|content|request|response)?(size|length)(in)?(b|bytes)?|bytes",
}
# Beside these of nginx, request_time is a duration, and request_length no file's size.
SURE = {"time": "timelocal|timeiso8601", "id": "requesturi", "size": "bodybytessent"}
# These count only where no usual name is there.
RARE = {
    "time": "(op|event|log|access|start|edgestart)(time(stamp)?|date)|relativeunix|day|datum",
    "id": "hashed(host)?pathquery|(client)?requestur[il]|requestpath|csuristem",
    "size": "iosize|bytessent|scbytes|edgeresponsebytes",
}


def usual_columns(names: Sequence[str], role: str) -> list[int]:
    bare = [re.sub(r"[^a-z0-9]", "", plain(name)) for name in names]
    for patterns in (SURE, USUAL, RARE):
        if found := [i for i, name in enumerate(bare) if re.fullmatch(patterns[role], name)]:
            return found
    return []


def stated_unit(name: str) -> str | None:
    """The unit in a header such as "time (ms)". "times" and "ts" state none."""
    words = re.findall(
        r"[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("µ", "u")
    )
    stated = [
        unit for unit, spelled in _UNITS.items() if words and re.fullmatch(spelled, words[-1])
    ]
    dated = re.search("(?<!up)date|datum|ymd|yyyy", plain(name)) or "day" in words
    return stated[0] if stated else "date" if dated else None
