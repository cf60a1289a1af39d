"""Instances and plans as bytes, for another process."""

import copy
import pickle
from collections.abc import Iterator

import numpy as np

from ..arrays import frozen
from ..problem.instance import Instance
from ..problem.plan import NO_EXPIRIES, Expiries, Plan
from ..problem.requests import Requests

WORD = 8


def instance_key(instance: Instance) -> str:
    """All that a solver can read. A slotted instance's fingerprint leaves out `slot_seconds`."""
    return f"{instance.fingerprint}-{instance.slot_seconds}"


def pack_instance(instance: Instance) -> bytes:
    """A pickle, then its read-only arrays from last to first, each followed by its length."""
    bare, arrays = copy.copy(instance), []
    bare.ids = None  # They are no part of the fingerprint, so no solver may depend on them.
    if bare.per_request:
        vars(bare).pop("requests", None)
        vars(bare).pop("ages", None)

    def in_band(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().readonly:
            arrays.append(buffer.raw())
        return not buffer.raw().readonly

    head = pickle.dumps(bare, protocol=5, buffer_callback=in_band)
    parts: list[bytes | memoryview] = [head, bytes(-len(head) % WORD)]
    for array in reversed(arrays):
        parts += [array, bytes(-len(array) % WORD), len(array).to_bytes(WORD)]
    return b"".join(parts)


def unpack_instance(packed: bytes) -> Instance:
    """A new object. Its arrays are views of `packed`, so none is copied and none can change."""

    def arrays() -> Iterator[memoryview]:
        end = len(packed)
        while True:
            length = int.from_bytes(packed[end - WORD : end])
            end -= WORD + length + -length % WORD
            yield memoryview(packed)[end : end + length]

    instance: Instance = pickle.loads(packed, buffers=arrays())
    return instance


def pack_plan(plan: Plan) -> bytes:
    """In the narrowest integers, which is a third of its size on a long trace."""
    changes = plan.changes
    counts = np.diff(changes.offsets)
    narrow = [
        counts.astype(np.min_scalar_type(counts.max())),
        changes.file.astype(np.min_scalar_type(changes.files)),
    ]
    if len(plan.expiries.step):
        step, file, time = plan.expiries
        narrow += [step.astype(np.min_scalar_type(step[-1])), file.astype(narrow[1].dtype), time]
    return pickle.dumps((changes.files, *((a.dtype.str, a.tobytes()) for a in narrow)))


def unpack_plan(packed: bytes) -> Plan:
    files, *arrays = pickle.loads(packed)
    counts, file, *rest = (np.frombuffer(data, kind) for kind, data in arrays)
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=offsets[1:], dtype=np.int64)
    changes = Requests(len(counts), files, frozen(offsets), frozen(file.astype(np.int64)))
    return Plan(changes, Expiries.of(*rest) if rest else NO_EXPIRIES)
