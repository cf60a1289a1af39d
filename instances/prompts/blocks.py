"""From prompts to one request a block."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, Mask

Hashes = NDArray[np.uint64]


class Prompts(NamedTuple):
    """`listed` holds the block ids of all prompts in a row. The rest have one entry a prompt.

    Prompts of different `scope` share no block.
    """

    listed: Hashes
    counts: Ints
    tokens: Ints
    block_size: Ints
    scope: Hashes


class Blocks(NamedTuple):
    """One entry a request. `prompt` is the index of the prompt that it belongs to."""

    prompt: Ints
    id: Hashes
    size: Ints
    depth: Ints
    uncacheable: Mask


def fitting(tokens: Ints, counts: Ints, block_size: Ints) -> Mask:
    """Which prompts list all their whole blocks, and at most one short block after those."""
    whole, spare = np.divmod(tokens, block_size)
    return np.asarray((counts == whole) | (counts == whole + (spare > 0)))


def told_block_size(tokens: Ints, counts: Ints) -> int | None:
    """The block size that most prompts fit, or None if their lengths leave it open.

    A trace lists either every short last block or none, so both ways are tried. Where several
    sizes fit equally well, and exactly one of them is a power of two, it is taken.
    """
    tokens, counts = tokens[counts > 0], counts[counts > 0]
    if not len(tokens):
        return None
    longest = np.where(counts > 1, (tokens - 1) // np.maximum(counts - 1, 1), 2**62)
    with_short = _most_covered(-(-tokens // counts), longest)
    only_whole = _most_covered(tokens // (counts + 1) + 1, tokens // counts)
    votes = max(with_short[0], only_whole[0])
    spans = [span for got, some in (with_short, only_whole) if got == votes > 0 for span in some]
    ends = {end for span in spans for end in span}
    powers = {2**k for k in range(41) for low, high in spans if low <= 2**k <= high}
    return next((sizes.pop() for sizes in (ends, powers) if len(sizes) == 1), None)


def _most_covered(low: Ints, high: Ints) -> tuple[int, list[tuple[int, int]]]:
    """How many of the ranges overlap at most, and where. A range includes both its ends."""
    valid = (low <= high) & (low > 0)
    low, high = np.sort(low[valid]), np.sort(high[valid])
    starts = np.unique(low)
    ended = np.searchsorted(high, starts)
    covered = np.searchsorted(low, starts, side="right") - ended
    best = covered == covered.max(initial=0)
    spans = zip(starts[best].tolist(), high[ended[best]].tolist(), strict=True)
    return int(covered.max(initial=0)), list(spans)


def blocks_of(prompts: Prompts, regroup: int | None) -> Blocks:
    """Each prompt's blocks, and then one uncacheable request for any tokens beyond them."""
    counts, tokens = prompts.counts, prompts.tokens
    per_group = np.ones_like(counts) if regroup is None else regroup // prompts.block_size
    groups = -(-counts // per_group)
    in_blocks = np.minimum(tokens, counts * prompts.block_size)
    prompt, depth = _spread(groups + (tokens > in_blocks))
    beyond = depth == groups[prompt]

    full = (per_group * prompts.block_size)[prompt]
    size = np.minimum(full, in_blocks[prompt] - depth * full)
    size[beyond] = (tokens - in_blocks)[prompt[beyond]]

    # A prefix is hashed as the sum of a hash of each (id, position) in it, which one running sum
    # gives for all prefixes at once. The size goes in too, so that a file has only one.
    position = _spread(counts)[1].view(np.uint64)
    running = np.zeros(len(position) + 1, np.uint64)
    np.cumsum(_scattered(_scattered(prompts.listed) + position), out=running[1:])
    first = (np.cumsum(counts) - counts)[prompt]
    stop = first + np.minimum((depth + 1) * per_group[prompt], counts[prompt])
    kind = _scattered(np.where(beyond, -size, size).view(np.uint64) + prompts.scope[prompt])
    return Blocks(prompt, running[stop] - running[first] + kind, size, depth, beyond)


def _spread(counts: Ints) -> tuple[Ints, Ints]:
    """For rows that stand for so many items each: every item's row, and its place in the row."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def _scattered(values: Hashes) -> Hashes:
    """SplitMix64, which maps neighbouring numbers to unrelated ones, and no two to the same."""
    mixed = values + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return mixed
