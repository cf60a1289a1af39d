"""A multiplier for every step, by primal-dual steps (PDHG) on the stays near their threshold.

With P the running sum of the multipliers, any P that never falls proves

    saving <= room x (P[end] - P[0]) + sum of max(0, worth - size x (P[stop] - P[start])).

The steps move P itself, not its increments, and project it by isotonic regression.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats, Ints, Mask, totals
from ..stays import Stays

# Defaults stop on work, counted in stays stepped, so that they repeat exactly.
ITERATIONS, LEAST_ROUNDS, MOST_ROUNDS, WORK, CONVERGED = 100, 5, 30, 6e7, 2e-6
OPEN_SHARE, OPEN_AT_LEAST = 0.1, 15_000
STEP_RATIO = 1.5  # A higher one moves the shares more, and P less.


class _Open(NamedTuple):
    """The undecided stays, between nodes: the steps at which one of them starts or stops."""

    first: Ints
    last: Ints
    size: Floats
    density: Floats
    share: Floats
    step_size: float


class PrimalDual:
    """`best` is the P of the least `bound` on the saving. `share` is the part taken of a stay."""

    def __init__(self, stays: Stays, worth: Floats, room: float, multipliers: Floats) -> None:
        self.stays, self.density, self.room = stays, worth / stays.size, room
        self.running = self.best = np.append(0, multipliers).cumsum()
        self.bound, self._distance = math.inf, np.empty(len(worth))
        self.share = 1.0 * (self.density > self.running[stays.stop] - self.running[stays.start])
        self._measure()

    @property
    def multipliers(self) -> Floats:
        return np.maximum(np.diff(self.best), 0)

    def _measure(self) -> float:
        """Over all stays, so that no shortcut can make the bound false."""
        gained = _measure(self.stays, self.density, self.running, self.share, self._distance)
        bound = gained + self.room * float(self.running[-1])
        if bound < self.bound:
            self.bound, self.best = bound, self.running
        return bound

    def converge(self, effort: int, stop: Callable[[], bool]) -> None:
        """Rounds, until one changes next to nothing or the work is spent."""
        count = len(self.share)
        opened, work = max(OPEN_AT_LEAST, int(OPEN_SHARE * count)), 0
        for done in range(MOST_ROUNDS):
            if stop() or (done >= LEAST_ROUNDS and work > WORK):
                break
            record = self.bound
            self._improve(opened, ITERATIONS * effort, stop)
            gain, work = record - self._measure(), work + min(opened, count) * ITERATIONS
            if abs(gain) <= CONVERGED * abs(record) / effort**2:
                break
            if gain < 0:  # Some of the stays that were fixed should not have been.
                opened = opened * 3 // 2

    def _improve(self, opened: int, iterations: int, stop: Callable[[], bool]) -> None:
        """Fix all but the `opened` stays that are nearest their threshold, and step on those."""
        from scipy.optimize import isotonic_regression

        stays, steps, undecided = self.stays, len(self.running) - 1, self._nearest(opened)
        fixed = stays.size * self.share
        fixed[undecided] = 0
        ends = np.concatenate([stays.start[undecided], stays.stop[undecided], [0, steps]])
        is_node = np.zeros(steps + 1, dtype=np.bool_)
        is_node[ends] = True
        node = (np.cumsum(is_node) - 1)[ends]
        slack, tightest = _between_nodes(stays, fixed, is_node, self.room)
        size, density = stays.size[undecided], self.density[undecided]
        step_size = STEP_RATIO / (float(np.average(np.abs(density), weights=size)) or 1.0)
        first, last = node[:-2].reshape(2, -1)
        problem = _Open(first, last, size, density, self.share[undecided], step_size)
        weight = 2 * step_size * totals(node, np.concatenate([size, size, [size.mean()] * 2]))
        running, outflow = self.running[is_node], np.diff(slack, prepend=0, append=0)
        moved = np.empty(len(running))
        for iteration in range(iterations):
            if iteration % 16 == 0 and stop():
                break
            _step(problem, running, outflow, weight, moved)
            running = isotonic_regression(moved, weights=weight).x
        self.share[undecided] = problem.share
        increments = np.zeros(steps + 1)
        increments[tightest + 1] = np.maximum(np.diff(running), 0)
        self.running = np.cumsum(increments, out=increments)

    def _nearest(self, count: int) -> Ints:
        distance = self._distance
        sample = np.sort(distance[:: max(1, len(distance) // 100_000)])
        place = min(len(sample) - 1, len(sample) * count // len(distance))
        return np.flatnonzero(distance <= sample[place])


@cb.kernel()
def _measure(
    stays: Stays, density: Floats, running: Floats, share: Floats, distance: Floats
) -> float:
    """What the stays gain. It notes how far each is from its threshold, or 0 if it is past it."""
    _, start, stop, size, _, _, _ = stays
    gained = 0.0
    for g in range(len(start)):
        price = running[stop[g]] - running[start[g]]
        gain = density[g] - price
        gained += size[g] * max(gain, 0.0)
        agrees = share[g] == (1.0 if gain > 0 else 0.0)
        distance[g] = abs(gain) / (abs(density[g]) + price + 1e-300) if agrees else 0.0
    return gained


@cb.kernel()
def _between_nodes(stays: Stays, fixed: Floats, is_node: Mask, room: float) -> tuple[Floats, Ints]:
    """From each node to the next: the least room that the fixed stays leave, and its step."""
    change = np.zeros(len(is_node))
    for g in range(len(fixed)):
        change[stays.start[g]] += fixed[g]
        change[stays.stop[g]] -= fixed[g]
    slack = np.full(is_node.sum() - 1, np.inf)
    tightest, node = np.zeros(len(slack), dtype=np.int64), -1
    for step in range(len(is_node) - 1):
        node, room = node + is_node[step], room - change[step]
        if room < slack[node]:
            slack[node], tightest[node] = room, step
    return slack, tightest


@cb.kernel()
def _step(problem: _Open, running: Floats, outflow: Floats, weight: Floats, moved: Floats) -> None:
    """Move the shares by their gain, and then P by the extrapolated excess, before projection."""
    first, last, size, density, share, step_size = problem
    for n in range(len(moved)):
        moved[n] = outflow[n]
    for g in range(len(share)):
        gain = density[g] - (running[last[g]] - running[first[g]])
        new = min(1.0, max(0.0, share[g] + step_size * gain))
        held, share[g] = size[g] * (2 * new - share[g]), new
        moved[first[g]] -= held
        moved[last[g]] += held
    for n in range(len(moved)):
        moved[n] = running[n] + moved[n] / weight[n]
