"""The ways that people write a day and a time zone."""

import datetime as dt
import math
import re
import unicodedata
from typing import NamedTuple

# The starts of each month's name in English, German, French, Spanish, Italian and Dutch.
_MONTHS = (
    "jan|ene|gen", "fe[bv]", "ma?e?r[zct]?", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckt]t", "nov", "d[ei][cz]",
)  # fmt: skip
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun|(mo|di|mi|do|fr|sa|so)(?![a-z]))[a-z]*[.,]* *"
_ZONES = {
    name: hours
    for hours, names in {
        0: "z utc gmt wet", 1: "cet mez west", 2: "cest mesz eet", 3: "eest", 9: "jst",
        -4: "edt", -5: "est", -6: "mdt", -7: "mst pdt", -8: "pst",
    }.items()
    for name in names.split()
}  # fmt: skip
_SUFFIX = re.compile(
    r"(?:h|uhr)? *(?:(?P<half>[ap])\.? ?m\.?)? *\(?(?P<zone>z|[a-z]{3,4})?\)? *"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
    r"(?: *\[[\w/+-]+\]| +\(?[a-z]{3,4}\)?)?(?: *(?P<year>(?:19|20)\d\d))?"
)
_UNTIL = re.compile(r"\s+(?:-|to|bis)\s+|\s*[–—]\s*")
_BARE_CLOCK = re.compile(
    r"(?:[t_ ]|(?<=^\d{8}))(\d\d?)(?:[.h]?(\d\d)(?:\.?(\d\d(?:\.\d+)?))?)?(?!\d)"
)


class Spelled(NamedTuple):
    """A date without its H:MM:SS. Seconds since 1970, or NaN where that order gives no day."""

    day_first: float = math.nan
    month_first: float = math.nan
    utc_offset: float = math.nan
    half: float = math.nan


def spelled(day: str, suffix: str, clocked: bool) -> Spelled:
    """`day` stands before the clock, and `suffix` after it. Of a span, the start counts."""
    day, suffix = (_UNTIL.split(_plain(text))[0].strip() for text in (day, suffix))
    day, seconds = re.sub(_WEEKDAY, "", day), 0.0
    if not clocked and (clock := _bare_clock(day)):
        day, seconds, suffix = clock
    tail = _SUFFIX.fullmatch(suffix)
    if not tail:
        return Spelled()
    offset = 3600.0 * _ZONES.get(tail["zone"], math.nan)
    if tail["sign"]:
        offset = float(
            f"{tail['sign']}{3600 * int(tail['hours']) + 60 * int(tail['minutes'] or 0)}"
        )
    half = {"a": 0.0, "p": 12.0}.get(tail["half"], math.nan)
    if not clocked and tail["half"]:
        seconds, half = seconds % 43200 + 3600 * half, math.nan
    day = re.sub(r"(?<=\d)t$|[\s,:_@-]+(at *)?$", "", day)
    first, second = _days(f"{day} {tail['year'] or ''}".strip())
    return Spelled(first + seconds, second + seconds, offset, half)


def _plain(text: str) -> str:
    decomposed = unicodedata.normalize(
        "NFKD", text.lower().lstrip("'[").rstrip("]" * ("[" not in text[1:]))
    )
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


def _bare_clock(text: str) -> tuple[str, float, str] | None:
    """A time with no colon, as in 20250130T235959 and 30.1.2025 23.59."""
    for clock in _BARE_CLOCK.finditer(text):
        hour, minute, second = (float(part or 0) for part in clock.groups())
        day = text[: clock.start()]
        whole = re.search(r"\d{8}|\d[-./]\w+[-./]\d|[a-z]{3}.*\d{4}$", day)
        if whole and hour <= 24 and max(minute, second) < 60:
            return day, 3600 * hour + 60 * minute + second, text[clock.end() :].strip()
    return None


def _days(text: str) -> tuple[float, float]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", "", text)
    if compact := re.fullmatch(r"([12]\d{3})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    if quarter := re.fullmatch(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})", text):
        text = f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}-1"
    if len(text) > 40 or not re.fullmatch(r"[0-9a-z][0-9a-z .,/年月日-]+", text):
        return math.nan, math.nan
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[a-z]+", text)
    lengths, values = [len(number) for number in numbers], list(map(int, numbers))
    day = math.nan
    if len(words) == 1 and words != ["m"]:
        month = next((i + 1 for i, name in enumerate(_MONTHS) if re.match(name, words[0])), 0)
        if lengths == [4] or re.fullmatch(r"[a-z]+-\d\d", text):  # A spreadsheet writes Jan-25.
            day = _day(values[0], month, 1)
        elif len(values) == 2 and (lengths[0] == 4 or lengths[1] in (2, 4)):
            year, number = values if lengths[0] == 4 else values[::-1]
            day = _day(year, month, number)
    elif len(values) == 2 and lengths in ([4, 2], [2, 4], [1, 4]) and not re.search("[., ]", text):
        day = _day(max(values), min(values), 1)
    elif len(values) == 3 and not words and "," not in text:
        if lengths[0] == 4:
            day = _day(*values)
        # 25-05-06 may as well start with its year.
        elif lengths[2] == 4 or (lengths[2] == 2 and "-" not in text):
            a, b, year = values
            day, other = _day(year, b, a), _day(year, a, b)
            # Nobody who writes dots puts the month first, unless the numbers say so.
            return day, math.nan if "." in text and not math.isnan(day) and a != b else other
    return day, day


def _day(year: int, month: int, day: int) -> float:
    year += 0 if year >= 100 else 2000 if year < 69 else 1900
    try:
        return 86400.0 * (dt.date(year, month, day) - dt.date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return math.nan
