"""Ways for a test to read a trace."""

import numpy as np
import pyarrow as pa

import cachebench as cb
from cachebench.plugins.registry import lookup


def load(path, **keys):
    keys = {"per_request": True} | keys
    grid = {f"requests.{key}": [value] for key, value in keys.items()}
    return cb.load(path, settings=grid)


def requests(instance):
    """The seconds, id and size of each."""
    line, seconds = instance.timeline, instance.slot_seconds or 0
    # NumPy before 2.2 fails where int32 indexes long strings, but not in `take`.
    ids, times = map(str, instance.ids.take(line.file).tolist()), (line.time * seconds).round(6)
    return list(zip(times.tolist(), ids, instance.sizes[line.file].tolist(), strict=True))


def warned(path, **keys):
    grid = {f"requests.{key}": [value] for key, value in keys.items()}
    return " ".join(cb.inspect(path, settings=grid)["warnings"])


def handed(path, kind, fields, writes="through", notes=None, **keys):
    """The reader's rows, as tuples of these fields."""
    source = cb.Source(path, notes)
    source.writes, rows = writes, []
    for batch in lookup("format", kind).value(**keys).read(source):
        columns = [getattr(batch, field) for field in fields.split()]
        columns = [np.zeros(len(batch.lines)) if c is None else c for c in columns]
        rows += zip(*(pa.array(c, from_pandas=True).to_pylist() for c in columns), strict=True)
    return rows
