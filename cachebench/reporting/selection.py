"""The rows that a report is about."""

import re
from collections.abc import Sequence

import pandas as pd

from ..errors import InputError, unknown
from ..results.table import NEEDED, as_frame

Names = str | Sequence[str] | None


def checked(frame: pd.DataFrame) -> pd.DataFrame:
    """A user's frame, with every column of results.csv."""
    fix = "give the rows that cb.run or cb.load_results returns"
    if absent := [name for name in NEEDED if name not in frame]:
        raise InputError(f"the frame lacks the column {absent[0]!r}; {fix}")
    if not len(frame):
        raise InputError(f"the frame has no rows; {fix}")
    if len(twice := frame[frame.duplicated(list(NEEDED[:3]))]):
        instance, seed, solver = twice.iloc[0][list(NEEDED[:3])]
        raise InputError(
            f"the frame has two rows for {solver} on {instance}, seed {seed}; rename or drop one"
        )
    try:
        return as_frame(frame.to_dict("records"))  # type: ignore[arg-type]
    except (ValueError, TypeError) as error:
        raise InputError(f"the frame cannot be read as results ({error}); {fix}") from None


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
