"""Instances from pandas DataFrames."""

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ..errors import InputError, unknown
from ..plugins.protocols import Batch
from ..problem.instance import Instance
from ..problem.prices import Price
from ..reading.notes import Notes
from .description import TraceKeys, parse
from .targets import announce
from .traces.assembly import Assembly
from .units import converted

if TYPE_CHECKING:
    import pandas as pd


def from_dataframe(
    frame: "pd.DataFrame", columns: dict[str, str] | None = None, **options: Any
) -> Instance:
    """An instance from one row a request, read as a trace would be.

    `columns` maps "time", "id" and "size" to the frame's names, where those differ. `options`
    are a trace's keys, such as `slot_seconds` and `per_request`, and the arguments of `Instance`.
    A price per size may be written with its unit, as "10/GB-month".
    """
    roles = ("time", "id", "size")
    names = {role: role for role in roles if role in frame or role == "id"} | (columns or {})
    arrays = {}
    for role, name in names.items():
        if role not in roles:
            raise InputError(f"columns: {unknown('key', role, roles)}")
        if list(frame.columns).count(name) != 1:
            raise InputError(f"the DataFrame: {unknown('column', name, map(str, frame.columns))}")
        try:
            array = pa.array(frame[name], from_pandas=True)
        except (pa.ArrowException, OverflowError):  # Numbers beside text.
            array = pa.array(frame[name].map(str, na_action="ignore"), from_pandas=True)
        arrays[role] = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    own = {key: options.pop(key) for key in TraceKeys.model_fields if key in options}
    keys, notes = parse(TraceKeys, own | {"trace": ""}), Notes()
    batch = Batch(
        id=arrays["id"], time=arrays.get("time"), size=arrays.get("size"), lines=range(len(frame))
    )
    trace = Assembly("the DataFrame", "row", keys, notes).assemble([batch])
    for name in ("storage_price", "fetch_price", "capacity_price"):
        if isinstance(text := options.get(name), str):
            price = converted(text, f"{name}.per_size", trace.slot_seconds, notes.warnings.append)
            options[name] = price if name == "capacity_price" else Price(per_size=price)
    instance = Instance(**(trace.arguments() | options))
    announce(instance.name, notes)
    return instance
