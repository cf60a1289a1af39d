"""Prices in their own units, such as "10/GB-month", as prices for a byte and a slot."""

import re
from collections.abc import Callable
from fractions import Fraction

from ..errors import InputError

BYTES = {"b": 1, "byte": 1} | {
    f"{prefix}{infix}b": base ** (power + 1)
    for power, prefix in enumerate("kmgtp")
    for infix, base in (("", 1000), ("i", 1024))
}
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
    text: str, key: str, slot_seconds: float | None, warn: Callable[[str], None]
) -> float:
    if (written := split_price(text)) is None:
        raise InputError(f"{key} is {text!r}; give a number, or one with its unit, {EXAMPLE}")
    return written[0] * conversion(written[1], key, slot_seconds, warn)


def conversion(
    unit: object, key: str, slot_seconds: float | None, warn: Callable[[str], None]
) -> float:
    """What turns a price in this unit into the one that `key` stands for."""
    size, time = _parts(str(unit), key)
    price, _, part = key.partition(".")
    start = f"{key} is per {str(unit).strip()}"
    if size and part == "flat":
        flag = f"--{price.replace('_', '-')}-per-size"
        raise InputError(f"{start}, so it grows with size; give it as {price}.per_size, or {flag}")
    if not size and part == "per_size":
        raise InputError(f"{start}, which has no unit of size; write it {EXAMPLE}")
    if time and price == "fetch_price":
        raise InputError(f'{start}, but a fetch is paid once; write it as in "0.09/GB"')
    if not time:
        if price != "fetch_price":
            warn(f'{start} with no time, so it is paid every slot; a rent is as in "10/GB-month"')
        return 1 / size
    if slot_seconds is None:
        raise InputError(
            f"{start}, which needs the slots' length; set slot_seconds, and requests_per_second "
            "for a trace with no times"
        )
    return float(Fraction(slot_seconds) / time / (size or 1))


def _parts(unit: str, key: str) -> tuple[int, int]:
    """The bytes and the seconds, or 0 for one that is absent."""
    words = [word for word in re.split(r"[\s/*·–_-]+", unit) if word not in ("", "per")]
    if any(re.fullmatch("[KMGTP]i?b", word) for word in words):
        raise InputError(f"{key} has the unit {unit!r}, which may mean bits; write B for bytes")
    names = [re.sub(r"(?<=..)s$", "", word.lower()) for word in words]
    sizes, times = ([table[n] for n in names if n in table] for table in (BYTES, SECONDS))
    if not names or len(sizes) + len(times) < len(names) or max(len(sizes), len(times)) > 1:
        raise InputError(
            f"{key} has the unit {unit!r}; give a size (B, kB, MB, GB, TB, KiB, MiB, GiB, TiB), "
            f"and for a rent a second, minute, hour, day, month or year, {EXAMPLE}"
        )
    return sum(sizes), sum(times)
