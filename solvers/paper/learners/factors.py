"""What Algorithms 2 and 3 know of each file, and the steps that they share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import cachebench as cb

from ...arrays import Floats, Mask
from ...choosing import Revealed, Surcharges, margin
from .schedules import Schedule

# One array of records, since numba takes it from Python far sooner than a tuple of arrays.
FILE = np.dtype(
    [
        ("factors", float, 8),  # At 4 x requested + 2 x cached + action.
        ("visits", float, 8),
        ("state", np.int64),  # Where this slot's factor of dropping is; that of keeping is next.
        ("drop_cost", float),  # In this slot, surcharges included.
        ("keep_cost", float),
        ("prices", float),  # λ + |ρ|, which sets the scale of the multipliers' steps.
        ("taken", np.int64),  # Where the last action's factor is; -1 at first.
        ("incurred", float),  # The last slot's cost.
        ("size", float),
        ("fits", bool),  # A file larger than the cache can only be dropped.
    ],
    align=True,
)
File = Any
Files = NDArray[Any]
NO_SURCHARGES = Surcharges()
# The clearing price is the multiplier of rule c4, which a file's gain must pass. Without that rule
# it is below every gain that counts, so a tie caches.
NO_CLEARING = -1.0


def initial(setup: cb.Setup) -> Files:
    files = np.zeros(len(setup.sizes), FILE)
    files["size"], files["fits"], files["taken"] = setup.sizes, setup.sizes <= setup.room, -1
    return files


def allow_only(files: Files, candidates: Mask, setup: cb.Setup) -> None:
    """Rule out holding any other file in this slot, as if it were too large for the cache."""
    files["fits"] = candidates & (setup.sizes <= setup.room)


@cb.kernel()
def observe(files: Files, now: Revealed, surcharges: Surcharges) -> None:
    """Each file's state, and the cost wλ + aρ of each action with the surcharges added."""
    for f in range(len(files)):
        file = files[f]
        s, r, size = 1 * now.cached[f], 1 * now.requested[f], file["size"]
        to_fetch = (1 - s) * (now.fetch_price[f] + surcharges.fetched * size)
        to_hold = (surcharges.stored + (1 - s) * surcharges.admitted) * size
        file["state"] = 4 * r + 2 * s
        file["drop_cost"] = r * to_fetch - s * surcharges.admitted * size
        file["keep_cost"] = to_fetch + now.storage_price[f] + to_hold
        file["prices"] = now.fetch_price[f] + abs(now.storage_price[f])


@cb.kernel(inline=True)
def factors_now(file: File) -> tuple[float, float]:
    """Those of dropping and of keeping. An action that is ruled out has an infinite one."""
    keep = file["factors"][file["state"] + 1] if file["fits"] else np.inf
    return file["factors"][file["state"]], keep


@cb.kernel(inline=True)
def gain(file: File, weight: float) -> float:
    """How much less cost + weight x factor is for keeping than for dropping, by unit of size."""
    if not file["fits"]:
        return -np.inf
    drop, keep = factors_now(file)
    return margin(
        file["drop_cost"] + weight * drop, file["keep_cost"] + weight * keep, file["size"]
    )


@cb.kernel(inline=True)
def update(file: File, target: float, schedule: Schedule) -> None:
    """Q ← (1 − β) Q + β target, for the factor of the action last taken."""
    at = file["taken"]
    if at >= 0:
        beta = schedule.beta / (1 + schedule.beta_decay * file["visits"][at])
        file["factors"][at] += beta * (target - file["factors"][at])
        file["visits"][at] += 1


@cb.kernel()
def epsilon_greedy(gains: Floats, clearing: float, epsilon: float, uniform: Floats) -> Mask:
    """With odds ε a coin decides. Otherwise a file is wanted if it gains more than `clearing`."""
    wanted = np.empty(len(gains), dtype=np.bool_)
    for f in range(len(gains)):
        greedy = (gains[f] >= 0) & (gains[f] > clearing)
        coin = (uniform[f] < epsilon / 2) & (gains[f] > -np.inf)
        wanted[f] = coin if uniform[f] < epsilon else greedy
    return wanted


@cb.kernel()
def take(files: Files, action: Mask) -> None:
    for f in range(len(files)):
        file = files[f]
        file["taken"] = file["state"] + action[f]
