"""When each file is requested next, for clairvoyant solvers."""

import numpy as np

import cachebench as cb

from ..arrays import Ints


def next_requests(instance: cb.Instance) -> tuple[Ints, Ints]:
    """Places in `instance.counted`: of each file's first request, and of each request's next.

    Where there is none, it is the number of requests.
    """
    file = instance.counted.file.astype(np.int64)
    first = np.full(instance.files, len(file))
    return first, _following(file, first)


@cb.kernel()
def _following(file: Ints, upcoming: Ints) -> Ints:
    following = np.empty_like(file)
    for i in range(len(file) - 1, -1, -1):
        following[i], upcoming[file[i]] = upcoming[file[i]], i
    return following
