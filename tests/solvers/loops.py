"""Made-up traces that mix loops and scans with popular files."""

import numpy as np

import cachebench as cb


def loops_and_scans(seed, requests=12_000):
    """Bursts of two loops, a scan and Zipf requests take turns. A miss costs 1."""
    rng, ids = np.random.default_rng(seed), []
    lengths, done = [*rng.integers(200, 1200, 2), 10**6], [0, 0, 0]
    odds, burst = rng.dirichlet([3, 2, 1, 2]), rng.choice([5, 50, 300])
    while len(ids) < requests:
        source, count = rng.choice(4, p=odds), rng.integers(1, 2 * burst)
        if source == 3:
            within = (2000 ** rng.random(count)).astype(int)
        else:
            within = (done[source] + np.arange(count)) % lengths[source]
            done[source] += count
        ids.extend(4 * within + source)
    file = np.unique(ids[:requests], return_inverse=True)[1]
    line = cb.Timeline(file, np.zeros(requests), 1, file.max() + 1)
    return cb.Instance(np.ones(line.files), line, 0, 1, capacity=100 * int(rng.integers(2, 10)))
