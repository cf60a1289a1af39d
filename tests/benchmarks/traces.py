"""Large made-up traces for the benchmarks."""

from pathlib import Path

import numpy as np

PIECE = 1_000_000


def zipf(rng, files, count):
    """File numbers, with an exponent of 1."""
    return (files ** rng.random(count)).astype(np.int64) - 1


def generated_trace(requests, name="generated"):
    """Writes a per-request description and its binary trace, and gives the description's path.

    There is a file for every 50 requests, room for 1% of the bytes, and a cost of 1 a miss.
    """
    rng = np.random.default_rng(0)
    with Path(f"{name}.bin").open("wb") as file:
        for start in range(0, requests, PIECE):
            zipf(rng, requests // 50, min(PIECE, requests - start)).astype("<u4").tofile(file)
    Path(f"{name}.toml").write_text(f"""
        sizes = {{ low = 100, high = 1000000, log = true }}
        fetch_price.flat = 1
        limits.capacity = "1%"
        [requests]
        trace = "{name}.bin"
        format = "binary"
        dtype = "<u4"
        slot_requests = 6000
        per_request = true
    """)
    return f"{name}.toml"


def libcachesim_reader(instance):
    """Writes the requests in libCacheSim's binary format, and gives a way to open them anew."""
    import libcachesim

    file = instance.timeline.file
    rows = np.zeros(len(file), [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
    rows["id"], rows["size"] = file + 1, instance.sizes[file]
    rows.tofile("trace.oracleGeneral")
    kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    return lambda: libcachesim.TraceReader("trace.oracleGeneral", kind)
