"""Amounts of storage or traffic as people write them: 1000, "2 GiB", "16m", "3 Mtok", "5%"."""

import re
from fractions import Fraction
from typing import NamedTuple

from ..arrays import scalar
from ..errors import InputError

_BYTES = {"b": 1, "byte": 1} | {
    f"{prefix}{infix}b": base ** (power + 1)
    for power, prefix in enumerate("kmgtp")
    for infix, base in (("", 1000), ("i", 1024))
}
_TOKENS = {
    prefix + word: 1000**power
    for power, prefix in enumerate(("", "k", "m"))
    for word in ("tok", "token")
}
SIZE_WORDS = _BYTES | _TOKENS
_AS_NGINX_WRITES = {"k": "kib", "m": "mib", "g": "gib"}
_WRITTEN = re.compile(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*(%|[a-z]*)\s*")


class SizeUnit(NamedTuple):
    """What an instance's sizes count.

    Attributes:
        name: "B" for bytes, "tok" for tokens, or "" if it is not known and either will do.
        bytes_per_token: What converts between the two, if it was given.
    """

    name: str = ""
    bytes_per_token: float | None = None

    def of(self, word: str, said: str) -> Fraction:
        """How many of these units one of `SIZE_WORDS` is. `said` starts the refusal."""
        size, tokens = Fraction(SIZE_WORDS[word]), word in _TOKENS
        if self.name in ("", "tok" if tokens else "B"):
            return size
        if self.bytes_per_token is None:
            held, example = ("bytes", "GB") if tokens else ("tokens", "Mtok")
            raise InputError(
                f"{said}, but the sizes count {held}; use a unit such as {example}, or set "
                "bytes_per_token"
            )
        ratio = Fraction(str(self.bytes_per_token))
        return size * ratio if tokens else size / ratio


ANY_UNIT = SizeUnit()


def parse_amount(value: object, total_size: float, name: str, unit: SizeUnit = ANY_UNIT) -> float:
    """The amount in the unit of the sizes. A share is one of `total_size`."""
    if isinstance(value, str):
        match = _WRITTEN.fullmatch(value.lower())
        word = re.sub(r"(?<=...)s$", "", _AS_NGINX_WRITES.get(match[2], match[2])) if match else ""
        if not match or word not in {*SIZE_WORDS, "", "%"}:
            raise InputError(
                f'{name} is {value!r}; give a number, a size such as "2 GiB" or "3 Mtok", '
                'or a share of the total size such as "5%"'
            )
        # Exact, so that 29% of 100 bytes is not a hair under 29.
        factor = Fraction(total_size) / 100 if word == "%" else Fraction(1)
        if word in SIZE_WORDS:
            factor = unit.of(word, f"{name} is {value!r}")
        amount = float(Fraction(match[1]) * factor)
    else:
        amount = scalar(value, name)
    if amount < 0:
        raise InputError(f"{name} is {value}; give 0 or more, or leave it out for no limit")
    return amount
