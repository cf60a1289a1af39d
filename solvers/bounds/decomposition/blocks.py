"""First multipliers for a long trace: constant over blocks of steps, from coarse to fine."""

from collections.abc import Callable

import numpy as np

import cachebench as cb

from ...arrays import Floats, Multipliers
from ..stays import Stays
from ..steps import Steps
from .ascent import Climb, scales_of

# Blocks, the evaluations spent on them, and about how many stays are sampled.
LEVELS = ((16, 60, 200_000), (256, 80, 1_000_000), (4096, 60, 20_000_000))


def by_blocks(steps: Steps, stays: Stays, unit: float, stop: Callable[[], bool]) -> Multipliers:
    """Each level starts from the one before. Without a capacity there are no blocks to refine."""
    instance, found = steps.instance, Multipliers()
    capped = instance.limits.capacity is not None
    for level, (wanted, evaluations, sampled) in enumerate(LEVELS if capped else LEVELS[-1:]):
        blocks = min(wanted, steps.count)
        if level and blocks > max(16, steps.count / 8):
            break
        if level:
            found["capacity"] = _spread(found["capacity"], blocks)
        scales = scales_of(instance.budgets, instance.weights, unit)
        if capped:
            firsts = np.arange(blocks) * steps.count // blocks
            scale = scales["capacity"][steps.fetch_slot[firsts]]
            scales["capacity"] = np.maximum(scale, 1e-9 * unit) / np.sqrt(blocks / instance.slots)
        climb = Climb(_BlockDual(steps, stays, sampled), scales, found)
        climb.approach(evaluations, stop)
        if not capped:
            climb.refine(200, stop)
        found = climb.multipliers
    return found | {"capacity": _spread(found["capacity"], steps.count)} if capped else found


def _spread(prices: Floats, parts: int) -> Floats:
    ends, running = np.linspace(0, parts, len(prices) + 1), np.append(0, prices).cumsum()
    spread: Floats = np.diff(np.interp(np.arange(parts + 1), ends, running))
    return spread.clip(0)


class _BlockDual:
    """The dual, less the cost of an empty cache. A sample of the stays stands for them all."""

    def __init__(self, steps: Steps, stays: Stays, sampled: int) -> None:
        self.steps, self.times = steps, max(1.0, len(stays.file) / sampled)
        if self.times > 1:
            stays = stays.only(np.random.default_rng(0).random(len(stays.file)) < 1 / self.times)
        self.stays = stays

    def __call__(self, multipliers: Multipliers) -> tuple[float, Multipliers]:
        budgets, stays = self.steps.budgets, self.stays
        prices = multipliers.get("capacity", np.zeros(1))
        running = np.append(np.append(0, prices).cumsum(), prices.sum())
        worth = stays.worth(self.steps, multipliers)
        gained, flow, used = _respond(stays, worth, running, len(prices) / self.steps.count)
        long_run = [budget.name for budget in budgets if budget.weights is not None]
        excess = dict(zip(long_run, (self.times * used - stays.left)[:, None], strict=True))
        value = -self.times * gained - sum(
            multipliers[name][0] * left for name, left in zip(long_run, stays.left, strict=True)
        )
        if "capacity" in multipliers:
            room = budgets[0].allowance[0]
            excess["capacity"] = self.times * np.cumsum(flow)[: len(prices)] - room
            value -= room * prices.sum()
        return value, excess


@cb.kernel()
def _respond(
    stays: Stays, worth: Floats, running: Floats, per_step: float
) -> tuple[float, Floats, Floats]:
    """What the stays that pay gain, the changes in mean occupancy by block, and their `use`."""
    _, start, stop, size, _, use, _ = stays
    gained, flow, used = 0.0, np.zeros(len(running)), np.zeros(len(use))
    for g in range(len(start)):
        x, y = start[g] * per_step, stop[g] * per_step
        i, j = int(x), int(y)
        x, y = x - i, y - j
        price = running[j] - running[i]
        price += y * (running[j + 1] - running[j]) - x * (running[i + 1] - running[i])
        gain = worth[g] - size[g] * price
        taken = 1.0 * (gain > 0)
        gained, held = gained + taken * gain, taken * size[g]
        if i == j:
            flow[i] += held * (y - x)
            flow[i + 1] -= held * (y - x)
        else:
            flow[i] += held * (1 - x)
            flow[i + 1] += held * x
            flow[j] -= held * (1 - y)
            flow[j + 1] -= held * y
        for row in range(len(used)):
            used[row] += taken * use[row, g]
    return gained, flow, used
