"""How wide the figures and LaTeX tables are, in TeX's points."""

import re

from ..errors import InputError

POINTS_AN_INCH = 72.27
# Those of LaTeX's two-column article, which are below ACM's, IEEE's and USENIX's.
NAMED = {"column": 229.0, "page": 469.0}
UNITS = {"pt": 1.0, "in": POINTS_AN_INCH, "cm": POINTS_AN_INCH / 2.54, "mm": POINTS_AN_INCH / 25.4}
NARROWEST, WIDEST = 150, 1500


def points(width: str) -> float:
    text = str(width).strip().lower()
    if text in NAMED:
        return NAMED[text]
    match = re.fullmatch(r"(\d+(?:\.\d*)?)\s*(pt|in|cm|mm)", text)
    if match and NARROWEST <= (length := float(match[1]) * UNITS[match[2]]) <= WIDEST:
        return length
    raise InputError(
        f"width is {width!r}; give column, page, or a length from {NARROWEST}pt to {WIDEST}pt "
        "with its unit, such as 8.5cm or 3.3in"
    )
