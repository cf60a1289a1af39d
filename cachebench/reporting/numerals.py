"""Numbers for people. The ends of a bracket are rounded outwards, so that they stay true."""

import decimal
import math


def number(value: float, digits: int = 7, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return str(value)
    whole_digits = len(f"{abs(value):.0f}") if abs(value) < 1e12 else 0
    context = decimal.Context(max(digits, whole_digits), rounding)
    short = context.create_decimal(repr(float(value) + 0.0)).normalize()
    return f"{short:,f}" if 1e-4 <= abs(value) < 1e12 or not value else f"{short:e}"


def between(low: float, high: float, digits: int = 7) -> str:
    if low == high or math.isnan(low) or math.isnan(high):
        return number(high, digits)
    ends = number(low, digits, decimal.ROUND_FLOOR), number(high, digits, decimal.ROUND_CEILING)
    return " to ".join(ends)


def percent(share: float, interval: float = math.nan, least: float = math.nan) -> str:
    """`least` is the lower end, where the optimum is not proven."""
    if not math.isfinite(share):
        return ""
    text = f"{100 * share:,.2f}%"
    if least < share:
        text = f"{math.floor(1e4 * least) / 100:,.2f} to {math.ceil(1e4 * share) / 100:,.2f}%"
    return text if math.isnan(interval) else f"{text} ± {100 * interval:,.2f}"


def width(share: float) -> str:
    return f"{number(100 * share, 2, decimal.ROUND_CEILING)}%"
