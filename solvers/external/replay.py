"""A script: replays the requests in FOLDER through one of libcachesim's policies.

It has a process to itself, since that library keeps one random state for all runs, and aborts on
some inputs. Usage: replay.py FOLDER ALGORITHM CAPACITY
"""

import sys
from pathlib import Path

import numpy as np

BATCH = 2**16


def replay(folder: Path, algorithm: str, capacity: int) -> None:
    import libcachesim

    rows = np.load(folder / "requests.npy", mmap_mode="r")
    table_bits = max(12, int(rows[:, 0].max(initial=0)).bit_length())
    cache = getattr(libcachesim, algorithm)(capacity, hashpower=table_bits)
    request, hits = libcachesim.Request(), bytearray()
    for start in range(0, len(rows), BATCH):
        for row in rows[start : start + BATCH].tolist():
            request.obj_id, request.obj_size, request.clock_time, request.next_access_vtime = row
            hits.append(cache.get(request))
    (folder / "hits").write_bytes(hits)


if __name__ == "__main__":
    replay(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
