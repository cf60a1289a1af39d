"""The learners' tables: eight factors a file, at index 4 x requested + 2 x cached + action."""

from typing import NamedTuple

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints, Mask
from ..choosing import clearing_price_near, coarse, margin

# What a factor moves toward.
COST_TO_GO, PRINTED_GREEDY, PRINTED_MINIMUM = range(3)
DROP, KEEP, LAST = range(3)


class Schedule(NamedTuple):
    """ε_t = epsilon / (1 + epsilon_decay t), and β_n = beta / (1 + beta_decay (n − 1))."""

    epsilon: float
    epsilon_decay: float
    beta: float
    beta_decay: float


class Factors:
    """`costs` holds this slot's augmented cost of each action, and the last slot's that counted.

    `density` is the gain per size of caching.
    """

    def __init__(self, setup: cb.Setup, target: int, gamma: float, schedule: Schedule) -> None:
        files = len(setup.sizes)
        self.sizes, self.room, self.rng = setup.sizes, setup.room, setup.rng
        self.target, self.gamma = target, float(gamma)
        self.schedule = Schedule(*map(float, schedule))
        self.table, self.visits = np.zeros((files, 8)), np.zeros((files, 8))
        self.state, self.last = np.zeros(files, dtype=np.int64), np.full(files, -1)
        self.costs, self.density = np.zeros((3, files)), np.empty(files)
        self.weight = 1.0 if target == COST_TO_GO else self.gamma
        self.penalty = -1.0

    def choose(self, slot: cb.Slot, penalties: tuple[float, float, float], clears: bool) -> Mask:
        """Learn from this slot's prices, and return the ε-greedy choice.

        `penalties` are for a unit of size stored, admitted and fetched. With `clears`,
        `penalty` is c4's
        multiplier, or -1 where the greedy choice fits without one.
        """
        epsilon, epsilon_decay, beta, beta_decay = self.schedule
        self.penalty, wanted = _choose(
            self.table, self.visits, self.state, self.last, self.costs, self.density, self.sizes,
            slot.requested, slot.cached, slot.storage_price, slot.fetch_price, *penalties,
            self.room, clears, self.penalty, self.target, self.gamma, beta, beta_decay,
            epsilon / (1 + epsilon_decay * slot.t), self.rng.random(len(self.sizes)),
        )  # fmt: skip
        return wanted

    def remember(self, taken: Mask, charged: Mask) -> None:
        """The factor of the action `taken` will learn from the cost of the action `charged`."""
        _remember(
            self.state, self.last, self.costs, self.sizes, taken, charged, max(0.0, self.penalty)
        )

    def ascending_rank(self) -> Floats:
        """The paper's order for the projection: the lowest factor of caching first."""
        return _ascending_rank(self.table, self.state)


@cb.kernel()
def _choose(
    table: Floats, visits: Floats, state: Ints, last: Ints, costs: Floats, density: Floats,
    sizes: Floats, requested: Mask, cached: Mask, storage: Floats, fetch: Floats,
    per_stored: float, per_admitted: float, per_fetched: float,
    room: float, clears: bool, penalty: float, target: int, gamma: float, beta: float,
    beta_decay: float, epsilon: float, uniform: Floats,
) -> tuple[float, Mask]:  # fmt: skip
    _observe(
        table, state, costs, density, sizes, room, 1.0 if target == COST_TO_GO else gamma,
        requested, cached, storage, fetch, per_stored, per_admitted, per_fetched,
    )  # fmt: skip
    penalty = clearing_price_near(density, sizes, room, penalty) if clears else -1.0
    _learn(
        table, visits, state, last, costs, density, sizes,
        max(0.0, penalty), target, gamma, beta, beta_decay,
    )  # fmt: skip
    # Learning moved the factors, so c4's multiplier is found again for the choice.
    penalty = clearing_price_near(density, sizes, room, penalty) if clears else -1.0
    wanted = np.empty(len(sizes), dtype=np.bool_)
    for f in range(len(sizes)):
        greedy = (density[f] >= 0) & (density[f] > penalty)
        random = (uniform[f] < epsilon / 2) & (density[f] > -np.inf)
        wanted[f] = random if uniform[f] < epsilon else greedy
    return penalty, wanted


@cb.kernel()
def _observe(
    table: Floats, state: Ints, costs: Floats, density: Floats, sizes: Floats, room: float,
    weight: float, requested: Mask, cached: Mask, storage: Floats, fetch: Floats,
    per_stored: float, per_admitted: float, per_fetched: float,
) -> None:  # fmt: skip
    for f in range(len(sizes)):
        size, s, r = sizes[f], 1 * cached[f], 1 * requested[f]
        to_fetch = (1 - s) * (fetch[f] + per_fetched * size)
        drop = r * to_fetch - s * per_admitted * size
        keep = to_fetch + storage[f] + (per_stored + (1 - s) * per_admitted) * size
        here = state[f] = 4 * r + 2 * s
        costs[DROP, f], costs[KEEP, f] = drop, keep
        gain = margin(drop + weight * table[f, here], keep + weight * table[f, here + 1], size)
        density[f] = gain if size <= room else -np.inf


@cb.kernel()
def _learn(
    table: Floats, visits: Floats, state: Ints, last: Ints, costs: Floats, density: Floats,
    sizes: Floats, penalty: float, target: int, gamma: float, beta: float, beta_decay: float,
) -> None:  # fmt: skip
    if last[0] < 0:
        return
    weight = 1.0 if target == COST_TO_GO else gamma
    for f in range(len(sizes)):
        here, before, cacheable = state[f], last[f], density[f] > -np.inf
        drop, keep = table[f, here], table[f, here + 1] if cacheable else np.inf
        if target == COST_TO_GO:
            aim = gamma * min(costs[DROP, f] + drop, costs[KEEP, f] + penalty * sizes[f] + keep)
        elif target == PRINTED_GREEDY:
            aim = costs[LAST, f] + gamma * (keep if density[f] >= 0 else drop)
        else:
            aim = costs[LAST, f] + gamma * min(drop, keep)
        table[f, before] += beta / (1 + beta_decay * visits[f, before]) * (aim - table[f, before])
        visits[f, before] += 1
        drop, keep = weight * table[f, here], weight * table[f, here + 1]
        gain = margin(costs[DROP, f] + drop, costs[KEEP, f] + keep, sizes[f])
        density[f] = gain if cacheable else -np.inf


@cb.kernel()
def _remember(
    state: Ints,
    last: Ints,
    costs: Floats,
    sizes: Floats,
    taken: Mask,
    charged: Mask,
    penalty: float,
) -> None:
    for f in range(len(state)):
        last[f] = state[f] + taken[f]
        costs[LAST, f] = costs[KEEP, f] + penalty * sizes[f] if charged[f] else costs[DROP, f]


@cb.kernel()
def _ascending_rank(table: Floats, state: Ints) -> Floats:
    rank = np.empty(len(state))
    for f in range(len(state)):
        rank[f] = -coarse(table[f, state[f] + 1])
    return rank
