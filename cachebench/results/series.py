"""Arrays as text: Base64 of the zlib of little-endian doubles."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats

SERIES = ("storage_by_slot", "fetch_by_slot", "occupancy", "traffic", "fees_by_slot")


def encode(values: Floats) -> str:
    return base64.b64encode(zlib.compress(values.astype("<f8").tobytes(), 1)).decode()


def decode(text: str) -> Floats:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<f8").astype(np.float64)


def decode_series(stored: Mapping[str, str]) -> dict[str, Floats]:
    """A run's arrays by slot. Formats 1 and 2 had no fees."""
    arrays = {name: decode(text) for name, text in stored.items()}
    return {"fees_by_slot": np.zeros_like(arrays["fetch_by_slot"])} | arrays


def encode_multipliers(multipliers: Mapping[str, Floats]) -> dict[str, dict[str, str]]:
    """As runs of equal values, since a long trace has one a step and most are 0."""
    stored = {}
    for name, given in multipliers.items():
        values = np.ravel(given)
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
        lengths = np.diff(starts, append=len(values)).astype(np.float64)
        stored[name] = {"values": encode(values[starts]), "lengths": encode(lengths)}
    return stored


def decode_multipliers(stored: Mapping[str, Mapping[str, str]]) -> dict[str, Floats]:
    return {
        name: np.repeat(decode(runs["values"]), decode(runs["lengths"]).astype(np.int64))
        for name, runs in stored.items()
    }
