"""One value a slot, as text: Base64 of the zlib of little-endian doubles."""

import base64
import zlib

import numpy as np

from ..arrays import Floats


def encode(values: Floats) -> str:
    return base64.b64encode(zlib.compress(values.astype("<f8").tobytes(), 1)).decode()


def decode(text: str) -> Floats:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<f8").astype(np.float64)
