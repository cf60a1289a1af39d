import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

REQUESTS = 10_000_000


@pytest.mark.slow
@pytest.mark.parametrize("ids", ["numbers", "text"])
def test_ten_million_requests_against_pyarrow(benchmark, figure, apart, write, ids):
    rng = np.random.default_rng(0)
    names = rng.integers(0, 2**40, 1_000_000)
    files = (len(names) ** rng.random(REQUESTS)).astype(np.int64) - 1  # Zipf, with exponent 1.
    labels = pa.array(names if ids == "numbers" else [f"obj-{name:x}" for name in names])
    columns = {
        "time": 1_700_000_000 + np.arange(REQUESTS) // 100,
        "id": labels.take(files),
        "size": 1 + names[files] % 100_000,
    }
    pyarrow.csv.write_csv(
        pa.table(columns), "trace.csv", pyarrow.csv.WriteOptions(quoting_style="none")
    )
    write("small.csv", "time,id,size\n1,2,3\n")
    parse = "import pyarrow.csv", "len(pyarrow.csv.read_csv('trace.csv'))"
    read = (
        "cb.load('small.csv')",
        "cb.load('trace.csv', settings={'requests.slot_seconds': 60}).files",
    )
    runs = benchmark.pedantic(lambda: [(apart(*parse), apart(*read)) for _ in range(3)])
    parsing, reading = (min(side) for side in zip(*runs, strict=True))
    assert (parsing[2], reading[2]) == (REQUESTS, len(np.unique(files)))
    figure("seconds", reading[0])
    figure("time over that of pyarrow", reading[0] / parsing[0], at_most=3)
    figure("GiB", reading[1], at_most=1.5)
