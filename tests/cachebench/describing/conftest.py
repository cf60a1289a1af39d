import numpy as np
import pytest

import cachebench as cb


@pytest.fixture
def from_batches(write):
    """Loads a trace whose reader gives these columns, in batches of `step` rows."""
    given = {}

    @cb.register("batches")
    class Batches(cb.TraceReader):
        def read(self, source):
            columns, step = given["columns"], given["step"]
            lines = range(1, len(columns["id"]) + 1)
            for start in range(0, len(lines), step):
                rows = slice(start, start + step)
                yield cb.Batch(
                    lines=lines[rows],
                    time_unit="s",
                    **{k: np.array(c)[rows] if np.ndim(c) else c for k, c in columns.items()},
                )

    def load(columns, settings=None, step=3, call=cb.load, **keys):
        given.update(columns=columns, step=step)
        own = {f"requests.{key}": value for key, value in (keys | {"format": "batches"}).items()}
        return call(
            write("trace", "x"), settings={"limits.capacity": None} | own | (settings or {})
        )

    return load
