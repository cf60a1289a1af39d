"""A faulty plugin gets a short message."""

import pytest

import cachebench as cb

READER = """
    import cachebench as cb

    @cb.register("faulty")
    class Faulty(cb.TraceReader):
        def __init__(self):
            {init}

        @classmethod
        def confidence(cls, source):
            return {confidence}

        def read(self, source):
            yield cb.Batch(id=["a"], lines=[1])
            yield {batch}
"""
SOUND = {"init": "pass", "confidence": "100", "batch": 'cb.Batch(id=["a"], lines=[2])'}


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"init": "1 / 0"}, "reader.py, line 7, with ZeroDivisionError"),
        ({"confidence": "{}['key']"}, "reader.py, line 11, with KeyError: 'key'"),
        ({"batch": "int('x')"}, "reader.py, line 15, with ValueError"),
        ({"batch": "('a', 1)"}, "is not a Batch"),
        ({"batch": "cb.Batch(id=['a'], size=[1, 2], lines=[2])"}, "`size` is no array of that"),
        ({"batch": "cb.Batch(id=['a'], operation=[7], lines=[2])"}, "`operation`"),
    ],
)
def test_a_reader(write, cli, fault, words):
    plugin = write("reader.py", READER.format(**SOUND | fault))
    ended = cli("inspect", write("trace", "?!"), "--plugin", plugin)
    assert ended.status == 2 and "Traceback" not in ended.err
    assert "'faulty'" in ended.err and words in " ".join(ended.err.split())


def test_a_faulty_reader_does_not_stop_other_formats(write, cli):
    plugin = write("reader.py", READER.format(**SOUND | {"confidence": "1 / 0"}))
    assert cli("inspect", write("trace", "time,id\n1,a\n"), "--plugin", plugin).status == 0


def test_a_generator_and_a_price_model():
    @cb.register("faulty")
    class Generator(cb.RequestModel):
        def popularity(self, slots, files, rng):
            raise OSError("no luck")

    @cb.register("faulty")
    class Prices(cb.PriceModel):
        def values(self, context):
            raise OSError("no luck")

    for settings in (
        {"requests": {"generator": "faulty", "slots": 2, "files": 2}},
        {"fetch_price.flat": {"model": "faulty"}},
    ):
        with pytest.raises(cb.InputError, match=r"'faulty' failed at .* with OSError: no luck"):
            cb.load("quick/capacity", settings=settings)
