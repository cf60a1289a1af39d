"""Made-up web traffic, a plain simulator of a cache, and the access log that it would write."""

import math
from collections import OrderedDict
from pathlib import Path

import numpy as np


def traffic(count=1500, files=200, seed=0):
    """(second, path, size), with a request every second."""
    rng = np.random.default_rng(seed)
    weights = 1 / np.arange(1, files + 1)
    sizes = rng.integers(500, 5000, files)
    drawn = rng.choice(files, count, p=weights / weights.sum())
    folders = {3: "api", 4: "account"}
    return [
        (t, f"/{folders.get(f % 10, 'static')}/{f}", int(sizes[f])) for t, f in enumerate(drawn)
    ]


def lru_hits(requests, capacity=math.inf, lives=None):
    held, hits = OrderedDict(), []
    for second, path, size in requests:
        life = (lives or {}).get(path.split("/")[1], math.inf)
        hits.append(path in held and second - held[path][1] <= life)
        if life and size <= capacity:
            held[path] = held.pop(path) if hits[-1] else (size, second)
            held.move_to_end(path)
            while capacity < math.inf and sum(s for s, _ in held.values()) > capacity:
                held.popitem(last=False)
    return hits


def nginx_hits(requests, room, lives):
    """The hit ratio of a cache that keeps expired copies. A request with no size is a purge."""
    held, hits = OrderedDict(), []
    for second, path, size in requests:
        life, old = lives.get(path.split("/")[1], math.inf), held.pop(path, None)
        if size:
            hits.append(old is not None and second - old[1] <= life)
        if 0 < size <= room and life:
            held[path] = old if hits[-1] else (size, second)
            while sum(each for each, _ in held.values()) > room:
                held.popitem(last=False)
    return np.mean(hits)


def idle_bill(requests, life, rent):
    """At 1 a miss, and `rent` for a byte and a second."""
    last, cost, end = {}, 0.0, requests[-1][0]
    for second, path, size in requests:
        gap = second - last[path][0] if path in last else math.inf
        cost += (gap > life or path not in last) + (path in last and rent * size * min(gap, life))
        last[path] = second, size
    return cost + sum(rent * size * min(end - second, life) for second, size in last.values())


def logged(requests, hits=None, name="access.log"):
    statuses = [""] * len(requests) if hits is None else [" HIT" if h else " MISS" for h in hits]
    Path(name).write_text(
        "".join(
            f"10.0.0.1 - - [01/Mar/2026:{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02} +0000] "
            f'"GET {path} HTTP/1.1" 200 {size} "-" "-"{status}\n'
            for (t, path, size), status in zip(requests, statuses, strict=True)
        )
    )
    return name
