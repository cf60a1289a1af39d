"""The strongest rivals against libcachesim's, on made-up loops and scans."""

import numpy as np
import pytest

from tests.cases import play
from tests.solvers.loops import loops_and_scans

libcachesim = pytest.importorskip("libcachesim")


def their_misses(instance, algorithm):
    cache = getattr(libcachesim, algorithm)(int(instance.limits.capacity), hashpower=14)
    request, misses = libcachesim.Request(), 0
    request.obj_size = 1
    for file in instance.timeline.file.tolist():
        request.obj_id = file + 1
        misses += not cache.get(request)
    return misses


def ratios(ours, theirs):
    traces = map(loops_and_scans, range(8))
    return np.array([play(each, ours)[0].cost / their_misses(each, theirs) for each in traces])


def test_s3_fifo_is_within_a_hundredth():
    assert ratios("s3-fifo", "S3FIFO") == pytest.approx(1, abs=0.01)


def test_lirs_misses_at_most_three_hundredths_more():
    assert ratios("lirs", "LIRS").max() <= 1.03


def test_w_tinylfu_is_as_good_on_the_mean():
    assert ratios("w-tinylfu", "WTinyLFU").mean() <= 1
