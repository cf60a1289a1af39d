"""The names that time, id and size columns usually have."""

import re
from collections.abc import Sequence

import cachebench as cb

_UNITS = {"s": "s|secs?|seconds", "ms": "ms|msec|millis|milliseconds", "us": "us|usec|micros|microseconds", "ns": "ns|nanos|nanoseconds"}  # fmt: skip  # noqa: E501
_TIME = "(clock|request|req|arrival|unix|epoch|date)?(time|timestamp)|ts|t|date|epoch"
USUAL = {
    "time": rf"({_TIME})(in)?({'|'.join(_UNITS.values())}|utc)?",
    "id": r"(obj|object|file|item|content|block|video|page|cache)?(id|key)|obj|object|file|item"
    r"|content|block|filename|url|uri|path|lbn|lba",
    "size": r"(obj|object|file|item|content|request|response)?(size|length)(in)?(b|bytes)?|bytes",
}


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower().replace("µ", "u"))


def usual_columns(names: Sequence[str], role: str) -> list[int]:
    return [i for i, name in enumerate(names) if re.fullmatch(USUAL[role], _plain(name))]


def find_usual(names: Sequence[str], role: str, taken: Sequence[int], place: str) -> int | None:
    found = [i for i in usual_columns(names, role) if i not in taken]
    if len(found) > 1:
        raise cb.InputError(
            f"{place}: the {role} could be any of {[names[i] for i in found]}; "
            f'choose with columns = {{ {role} = "{names[found[0]]}" }}'
        )
    return found[0] if found else None


def stated_unit(name: str) -> str | None:
    """The unit in a header such as "time (ms)". "times" and "ts" state none."""
    words = re.findall(
        r"[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("µ", "u")
    )
    stated = [
        unit for unit, spelled in _UNITS.items() if words and re.fullmatch(spelled, words[-1])
    ]
    return stated[0] if stated else None
