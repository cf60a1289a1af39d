"""Amounts of storage or traffic as people write them: 1000, "2 GiB", "5%"."""

import re
from fractions import Fraction

from ..arrays import scalar
from ..errors import InputError

_UNITS = {"": 1, "b": 1} | {
    f"{prefix}{infix}b": base ** (power + 1)
    for power, prefix in enumerate("kmgtp")
    for infix, base in (("", 1000), ("i", 1024))
}
_WRITTEN = re.compile(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*(%|[a-z]*)\s*")


def parse_amount(value: object, total_size: float, name: str) -> float:
    if isinstance(value, str):
        match = _WRITTEN.fullmatch(value.lower())
        if not match or match[2] not in {*_UNITS, "%"}:
            raise InputError(
                f'{name} is {value!r}; give a number, a size such as "2 GiB", '
                'or a share of the total size such as "5%"'
            )
        # Exact, so that 29% of 100 bytes is not a hair under 29.
        unit = Fraction(total_size) / 100 if match[2] == "%" else _UNITS[match[2]]
        amount = float(Fraction(match[1]) * unit)
    else:
        amount = scalar(value, name)
    if amount < 0:
        raise InputError(f"{name} is {value}; give 0 or more, or leave it out for no limit")
    return amount
