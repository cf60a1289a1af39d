"""The room that is left at each step, in a segment tree.

A node holds the least room below it, less its parent's. Step i is leaf len(tree) / 2 + i. An empty
tree stands for no capacity.
"""

import numpy as np

import cachebench as cb

from ...arrays import Floats


def room_tree(room: Floats) -> Floats:
    if not np.isfinite(room).all():
        return np.zeros(0)
    width = 1 << (len(room) - 1).bit_length()
    tree = np.full(2 * width, room.max())
    tree[width : width + len(room)] = room
    while width > 1:
        children, parents = tree[width : 2 * width].reshape(-1, 2), tree[width // 2 : width]
        np.minimum(children[:, 0], children[:, 1], out=parents)
        children -= parents[:, None]
        width //= 2
    return tree


@cb.kernel(inline=True)
def _lift(tree: Floats, node: int) -> None:
    least = min(tree[node], tree[node ^ 1])
    tree[node] -= least
    tree[node ^ 1] -= least
    tree[node >> 1] += least


@cb.kernel(inline=True)
def least_room(tree: Floats, low: int, high: int) -> float:
    """The least room from leaf `low` to leaf `high`."""
    first, last = tree[low], tree[high]
    while low ^ high > 1:
        first = first if low & 1 else min(first, tree[low + 1])
        last = min(last, tree[high - 1]) if high & 1 else last
        low, high = low >> 1, high >> 1
        first, last = first + tree[low], last + tree[high]
    least: float = min(first, last)
    while low > 1:
        low >>= 1
        least += tree[low]
    return least


@cb.kernel(inline=True)
def take_room(tree: Floats, low: int, high: int, size: float) -> None:
    """Take `size` from leaf `low` to leaf `high`. A negative size gives room back."""
    tree[low] -= size
    tree[high] -= size * (low != high)
    while low ^ high > 1:
        tree[low ^ 1] -= size * (1 - (low & 1))
        tree[high ^ 1] -= size * (high & 1)
        _lift(tree, low)
        _lift(tree, high)
        low, high = low >> 1, high >> 1
    while low > 1:
        _lift(tree, low)
        low >>= 1
