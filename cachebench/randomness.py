"""Keyed randomness: each purpose has a stream that no other draw can disturb."""

import hashlib
import json

import numpy as np


def keyed_rng(*key: str | int) -> np.random.Generator:
    # A hash, unlike a spawned SeedSequence, gives no way back to a sibling stream.
    digest = hashlib.sha256(json.dumps(key).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))
