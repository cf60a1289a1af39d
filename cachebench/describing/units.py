"""Prices in their own units, such as "10/GB-month", as prices for a unit of size and a slot."""

import re
from collections.abc import Callable
from fractions import Fraction

from ..errors import InputError
from ..problem.amounts import ANY_UNIT, SIZE_WORDS, SizeUnit

SECONDS = {
    name: length
    for names, length in (
        ("s sec second", 1),
        ("min minute", 60),
        ("h hr hour", 3600),
        ("d day", 86400),
        ("mo month", 730 * 3600),
        ("yr year", 8760 * 3600),
    )
    for name in names.split()
}
PAID_ONCE = ("fetch_price", "write_price", "hit_price")
EXAMPLE = 'as in "10/GB-month" or "0.09/GB"'
_WRITTEN = re.compile(
    r"\s*[$€£¥]?\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(?:[$€£¥]|[A-Z]{3})?"
    r"\s*(?:/|per\b)(.+)"
)


def split_price(text: str) -> tuple[float, str] | None:
    """The number and the unit, if the text has that form."""
    match = _WRITTEN.fullmatch(text)
    return (float(match[1]), match[2]) if match else None


def converted(
    text: str,
    key: str,
    slot_seconds: float | None,
    warn: Callable[[str], None],
    size_unit: SizeUnit = ANY_UNIT,
) -> float:
    """The price that a text such as "0.09/GB" gives for `key`."""
    if (written := split_price(text)) is None:
        raise InputError(f"{key} is {text!r}; give a number, or one with its unit, {EXAMPLE}")
    return written[0] * conversion(written[1], key, slot_seconds, warn, size_unit)


def conversion(
    unit: object,
    key: str,
    slot_seconds: float | None,
    warn: Callable[[str], None],
    size_unit: SizeUnit = ANY_UNIT,
) -> float:
    """What turns a price in this unit into the one that `key` stands for."""
    word, time = _parts(str(unit), key)
    price, _, part = key.partition(".")
    start = f"{key} is per {str(unit).strip()}"
    size = size_unit.of(word, start) if word else Fraction(0)
    if size and part == "flat":
        flag = f"--{price.replace('_', '-')}-per-size"
        raise InputError(f"{start}, so it grows with size; give it as {price}.per_size, or {flag}")
    if not size and part == "per_size":
        raise InputError(f"{start}, which has no unit of size; write it {EXAMPLE}")
    if time and price in PAID_ONCE:
        event = price.removesuffix("_price")
        raise InputError(f'{start}, but a {event} is paid once; write it as in "0.09/GB"')
    if not time:
        if price not in PAID_ONCE:
            warn(f'{start} with no time, so it is paid every slot; a rent is as in "10/GB-month"')
        return float(1 / size)
    if slot_seconds is None:
        raise InputError(
            f"{start}, which needs the slots' length; set slot_seconds, and requests_per_second "
            "for a trace with no times"
        )
    return float(Fraction(slot_seconds) / time / (size or 1))


def _parts(unit: str, key: str) -> tuple[str, int]:
    """The word for the size and the time's seconds. One that is absent is "" or 0."""
    words = [word for word in re.split(r"[\s/*·–_-]+", unit) if word not in ("", "per")]
    if any(re.fullmatch("[KMGTP]i?b", word) for word in words):
        raise InputError(f"{key} has the unit {unit!r}, which may mean bits; write B for bytes")
    names = [re.sub(r"(?<=..)s$", "", word.lower()) for word in words]
    sizes, times = (
        [n for n in names if n in SIZE_WORDS],
        [SECONDS[n] for n in names if n in SECONDS],
    )
    if not names or len(sizes) + len(times) < len(names) or max(len(sizes), len(times)) > 1:
        raise InputError(
            f"{key} has the unit {unit!r}; give a size (B, kB, MB, GB, TB, KiB, MiB, GiB, TiB, "
            "tok, ktok, Mtok), and for a rent a second, minute, hour, day, month or year, "
            f"{EXAMPLE}"
        )
    return "".join(sizes), sum(times)
