"""From `[expiry]` to each file's longest age and the longest idle time, in slots."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Mask
from ...errors import InputError
from ...reading.notes import quoted
from ..description import ExpiryKeys
from ..trace import Trace
from ..units import SECONDS

# With the letters that nginx has for a millisecond, a minute, a week and a year.
_WHOLE = SECONDS | {"m": 60, "w": 604800, "week": 604800, "y": SECONDS["year"]}
_SECONDS = {unit: Fraction(length) for unit, length in _WHOLE.items()} | {"ms": Fraction(1, 1000)}
_TERM = r"\s*(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)"
# A bare host does not end in a colon, so that a path cannot start inside "://".
_SCHEME_AND_HOST = r"(?:[A-Za-z][A-Za-z0-9+.-]*://[^/?]*|[^/?]*[^/?:])?"
UNLIMITED = "none"


def expiry_arguments(
    keys: ExpiryKeys | None, trace: Trace, warn: Callable[[str], None]
) -> dict[str, Any]:
    """The arguments `max_age` and `max_idle` of `Instance`, where they apply."""
    keys, given = keys or ExpiryKeys(), dict[str, Any]()

    def in_slots(value: float | str | None, key: str) -> float:
        time = math.inf if value is None else seconds(value, f"expiry.{key}")
        if time in (0, math.inf):
            return time
        if trace.slot_seconds is None:
            raise InputError(
                f"expiry.{key} needs each request's time; use slot_seconds and not slot_requests, "
                "and set requests_per_second for a trace with no times"
            )
        return time / trace.slot_seconds

    if keys.max_idle is not None:
        given["max_idle"] = in_slots(keys.max_idle, "max_idle")
        if not given["max_idle"]:
            raise InputError(
                "expiry.max_idle is 0; give a time above 0, or leave it out for no limit"
            )
    if keys.model_fields_set - {"max_idle"} or trace.uncacheable is not None:
        ages = given["max_age"] = np.full(len(trace.sizes), in_slots(keys.max_age, "max_age"))
        undecided = np.ones(len(ages), dtype=np.bool_)
        for pattern, value in (keys.by_id or {}).items():
            matched = matching(pattern, trace.ids)
            ages[matched & undecided] = in_slots(value, f"by_id.{pattern!r}")
            if not matched.any():
                example = quoted(str(trace.ids[0].as_py()))
                warn(f"the pattern {pattern!r} of expiry.by_id matches no id, such as {example}")
            elif not (matched & undecided).any():
                warn(
                    f"the pattern {pattern!r} of expiry.by_id only matches ids that an earlier "
                    "pattern took; put it first"
                )
            undecided &= ~matched
        if trace.uncacheable is not None:
            ages[trace.uncacheable] = 0
    return given


def seconds(value: float | str, key: str) -> float:
    """A number of seconds, a time such as "5 min" or "1h30m", or "none" for no limit.

    Raises:
        InputError: The value is none of these, or is negative.
    """
    if not isinstance(value, str):
        if value >= 0:
            return float(value)
    elif (text := value.strip().lower()) == UNLIMITED:
        return math.inf
    elif re.search(r"\d\s*M\b", value):
        raise InputError(f"{key} is {value!r}, where M may be minutes or months; write min or mo")
    elif len(text) < 100 and re.fullmatch(f"(?:{_TERM})+", text := re.sub(r"(?<=\d)$", "s", text)):
        terms = [(n, re.sub(r"(?<=..)s$", "", unit)) for n, unit in re.findall(_TERM, text)]
        if all(unit in _SECONDS for _, unit in terms):
            return float(sum(Fraction(number) * _SECONDS[unit] for number, unit in terms))
    raise InputError(
        f'{key} is {quoted(value)}; give seconds from 0 up, or a time such as "500 ms", "10 s", '
        '"5 min", "1 h" or "7 d"'
    )


def matching(pattern: str, ids: Any) -> Mask:
    """Which ids match a pattern in which `*` stands for any text.

    A pattern that starts with / is for a URL's path. It skips the host, and also the query unless
    it has a ? itself.
    """
    pieces = [re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", piece) for piece in pattern.split("*")]
    if not pattern.startswith("/"):
        regex = ".*".join(pieces)
    elif "?" in pattern:
        regex = _SCHEME_AND_HOST + ".*".join(pieces)
    else:
        regex = _SCHEME_AND_HOST + "[^?]*".join(pieces) + r"(?:\?.*)?"
    try:
        return np.asarray(pc.match_substring_regex(ids.cast(pa.large_string()), f"(?s)^{regex}$"))
    except (pa.ArrowInvalid, UnicodeError):
        raise InputError(
            f"expiry.by_id: cannot use {quoted(pattern)}; give a simpler one"
        ) from None
