"""Made-up sizes for a trace that has none. An id has the same size in every cut and format."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Floats
from ...errors import InputError
from ...reading.values.ids import buffers, hashes
from ..description import Spread, Term, parse

KNUTH = 2654435761


def made_up_sizes(term: Term, ids: Any) -> Floats:
    """`ids` is an Arrow array with one entry a file. Whole ends give whole sizes."""
    spread = _spread(term)
    low, high, share = spread.low, spread.high, _hashed(ids) / 2**32
    sizes: Floats = low + (high - low) * share
    if spread.log:
        sizes = 10 ** (np.log10(low) + (np.log10(high) - np.log10(low)) * share)
    if low.is_integer() and high.is_integer():
        return np.round(sizes)
    # Rounded, because the last digits of a power differ between machines.
    return np.clip(sizes.astype(np.float32).astype(np.float64), low, high)


def sizes_in_words(term: Term) -> str:
    spread = _spread(term)
    if spread.low == spread.high:
        return f"Sizes are made up: each is {spread.low:,.15g}."
    law = "log-uniform" if spread.log else "uniform"
    return f"Sizes are made up: {law} from {spread.low:,.15g} to {spread.high:,.15g}, by hashed id."


def _spread(term: Term) -> Spread:
    if isinstance(term, list):
        raise InputError("sizes is a list; for a trace give a number, or { low, high, log }")
    spread = parse(Spread, term if isinstance(term, dict) else {"low": term, "high": term}, "sizes")
    if spread.low <= 0:
        raise InputError(f"sizes start at {spread.low:g}; give sizes above 0")
    return spread


def _hashed(ids: Any) -> Any:
    """32 bits: Knuth's multiplicative hash of a whole number, and the text's hash otherwise."""
    if pa.types.is_integer(ids.type):
        return ids.to_numpy() * np.uint64(KNUTH) % np.uint64(2**32)
    pieces = []
    for start in range(0, len(ids), 2**18):
        text = pa.concat_arrays([ids[start : start + 2**18]]).cast(pa.string())
        piece = hashes(*buffers(text)) >> np.uint64(32)
        fits = pc.less_equal(pc.utf8_lpad(text, 20, "0"), str(2**64 - 1))
        whole = pc.and_(pc.match_substring_regex(text, r"^(0|[1-9]\d{0,19})$"), fits)
        piece[np.asarray(whole)] = _hashed(text.filter(whole).cast(pa.uint64()))
        pieces.append(piece)
    return np.concatenate(pieces)
