"""The rows that a report is about."""

import re
from collections.abc import Sequence

import pandas as pd

from ..errors import InputError, unknown

Names = str | Sequence[str] | None


def chosen(results: pd.DataFrame, column: str, names: Names) -> "pd.Series[bool]":
    """A name that is not there stands for all its parameters or grid points. * is any text."""
    present, wanted = results[column].unique().tolist(), set()
    for name in [names] if isinstance(names, str) else names or ():
        pattern = ".*".join(map(re.escape, str(name).split("*"))) + r"([:\[].*)?"
        found = [name] if name in present else [n for n in present if re.fullmatch(pattern, n)]
        if not found:
            raise InputError(unknown(column, name, present))
        wanted.update(found)
    return results[column].isin(wanted or present)
