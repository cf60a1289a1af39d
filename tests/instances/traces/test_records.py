import struct

import pytest

import cachebench as cb


def facts(write, data, **keys):
    settings = {f"requests.{key}": [value] for key, value in keys.items()}
    return cb.inspect(write("trace", data), settings=settings, ids=True)


@pytest.mark.parametrize(("dtype", "code"), [(">u4", ">3I"), ("<u2", "<3H"), (">i8", ">3q")])
def test_bare_ids(write, dtype, code):
    found = facts(write, struct.pack(code, 7, 300, 7), dtype=dtype)
    assert (found["ids"], found["requests"], found["format"]) == (["7", "300"], 3, "binary")


def test_named_fields(write):
    data = struct.pack(">H2xdq", 5, 0.5, -1) + struct.pack(">H2xdq", 9, 2.5, 4)
    dtype = [["size", ">u2"], ["pad", "V2"], ["Time", ">f8"], ["id", ">i8"]]
    found = facts(write, data, dtype=dtype)
    assert (found["ids"], found["sizes"], found["slots"]) == (["-1", "4"], [5, 9], 3)


@pytest.mark.parametrize("dtype", ["O", "f4", "u3", "u4,u4", "(2,", [["time", "u4"]], []])
def test_a_dtype_that_gives_no_id_is_refused(write, dtype):
    with pytest.raises(cb.InputError, match="dtype"):
        facts(write, bytes(8), dtype=dtype)
