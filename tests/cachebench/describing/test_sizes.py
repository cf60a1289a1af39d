"""Where a file's size comes from."""

import numpy as np

import cachebench as cb


def test_a_row_that_only_gives_a_size_is_no_request(write):
    @cb.register("sets")
    class Sets(cb.TraceReader):
        def read(self, source):
            operation = np.array([0, cb.Batch.SIZE_ONLY, cb.Batch.SIZE_ONLY], np.uint8)
            yield cb.Batch(id=["a", "a", "b"], size=[0, 7, 9], lines=range(3), operation=operation)

    instance = cb.load(write("trace", "x"), settings={"requests.format": "sets"})
    assert (instance.sizes.tolist(), len(instance.requests)) == ([7], 1)
