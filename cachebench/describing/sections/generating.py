"""Seeded draws. Only uniform numbers are asked of NumPy, whose other streams may change."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats, Ints, finite, frozen
from ...errors import InputError
from ...machine.ceilings import MAX_REQUESTS, require_memory, require_shape
from ...plugins.parameters import checked
from ...plugins.registry import lookup
from ...problem.requests import Requests
from ..description import GeneratorKeys, Spread, Term, parse
from ..plugin_faults import blamed

Streams = Callable[[str], np.random.Generator]
FEWER = "fewer slots or files"


def draw_requests(keys: GeneratorKeys, streams: Streams) -> tuple[Requests, Ints, Floats]:
    """The requests, and the block starts and popularity that they were drawn from."""
    slots, files = keys.slots, keys.files
    if keys.per_request:
        raise InputError(
            "per_request needs a trace: a generator draws at most one request for a file in a "
            "slot, so all are counted already; remove it"
        )
    require_shape(slots, files, FEWER)
    require_memory(100 * files, "the files", FEWER)
    entry = lookup("generator", keys.generator)
    own = checked(entry.value, keys.model_extra or {}, f"[requests] generator {keys.generator}")
    with blamed(entry, "the generator"):
        first_slots, given = entry.value(**own).popularity(slots, files, streams("popularity"))
    starts, popularity = np.array(first_slots, dtype=np.int64), finite(given, "popularity")
    lengths = np.diff(starts, append=slots)
    if popularity.shape != (len(starts), files) or starts[0] != 0 or (lengths <= 0).any():
        raise InputError(
            f"the generator {keys.generator} gave blocks from {starts[:5]} and popularity of shape "
            f"{popularity.shape}; give rising starts from 0, and a row a block"
        )
    if not 0 <= popularity.min() <= popularity.max() <= 1:
        raise InputError(f"the generator {keys.generator} gave a probability outside 0 to 1")
    if (expected := float(lengths @ popularity.sum(axis=1))) > MAX_REQUESTS:
        raise InputError(
            f"{expected:,.0f} requests is past the limit of {MAX_REQUESTS:,}; use {FEWER}"
        )
    require_memory(48 * expected, "the requests", FEWER)
    rng, cells, step = streams("requests"), [], max(1, 2**20 // files)
    block = np.repeat(np.arange(len(starts)), lengths)
    for t in range(0, slots, step):
        odds = popularity[block[t : t + step]]
        cells.append(t * files + np.flatnonzero(rng.random(odds.shape) < odds))
    slot, file = np.divmod(np.concatenate(cells), files)
    return Requests.from_pairs(slot, file, slots, files), frozen(starts), frozen(popularity)


def by_file(term: Term, files: int, key: str, streams: Streams, whole: bool = False) -> Floats:
    """A number, a list with one value a file, or a spread. A `whole` spread draws integers."""
    if isinstance(term, list) and len(term) != files:
        raise InputError(f"{key} has {len(term)} values; give one for each of the {files} files")
    if not isinstance(term, dict):
        return np.full(files, term, dtype=np.float64)
    spread = parse(Spread, term, key)
    whole = whole and spread.low.is_integer() and spread.high.is_integer()
    low, high, uniform = spread.low, spread.high + whole, streams(key).random(files)
    values = low + (high - low) * uniform
    if spread.log:
        # Rounded, because the last digits of a power differ between machines.
        values = (low * (high / low) ** uniform).astype(np.float32).astype(np.float64)
    return np.clip(np.floor(values) if whole else values, spread.low, spread.high)
