"""Regret: each run on a trajectory, set against that trajectory's bound."""

from typing import Any

from ..problem.limits import LIMIT_NAMES, LONG_RUN
from ..proofs.bracket import rounding_slack
from ..proofs.losses import CAUSES, DECISIONS

Record = dict[str, Any]
FAILED = ("invalid", "timeout", "error")
ONLINE_FAILED = "it failed: "
COPIED = (
    "status", "message", "note", "cost", "storage_cost", "fetch_cost", "capacity_cost",
    "write_cost", "hit_cost", "held_unseen",
    "hit_ratio", "byte_hit_ratio", "caching_ratio", "seconds", "claimed_bound",
)  # fmt: skip
# The parts of a cost that older formats lack. They count as 0 there.
LATER_COSTS = ("capacity_cost", "write_cost", "hit_cost")
REGRET = ("regret", "relative_regret", "regret_base", "overshoot_charge", "regret_at_least")


def judged(outcomes: list[Record], bound: Record | None) -> list[Record]:
    """A row for each outcome on one trajectory, with its regret against `bound`.

    If a plan costs less than the bound, the bound is wrong. Then no row gets a regret, and that
    plan's row is an error. So is the row of a solver whose own claimed bound some plan beats.
    """
    rows = [_row(outcome, bound or {}) for outcome in outcomes]
    refuted = [row for row in rows if row.pop("refutes")]
    for row in rows if refuted else ():
        row |= dict.fromkeys((*REGRET, "lower_bound", "upper_bound"))
        row |= {"bound_method": "failed", "bound_message": "a plan costs less than this bound"}
    for row in refuted:
        row["status"] = "error"
    within = [o for o in outcomes if o.get("cost") is not None and not any(o["excess"].values())]
    costs = [(o["cost"], _slack(o)) for o in within]
    if (upper := (bound or {}).get("upper_bound")) is not None:
        costs.append((upper, rounding_slack(upper, 0.0)))
    least, slack = min(costs, default=(float("inf"), 0.0))
    for outcome, row in zip(outcomes, rows, strict=True):
        claim = float("inf") if outcome.get("claims_infeasible") else outcome.get("claimed_bound")
        if claim is not None and claim > least + slack:
            row |= dict.fromkeys(REGRET) | {"status": "error"}
            row["message"] = f"it claims the bound {claim:.12g}, but a plan costs {least:.12g}"
    return rows


def causes_of(row: Record, losses: Record) -> dict[str, float | None]:
    """The six parts of a row's regret. `losses` are its plan's, under its bound's multipliers."""
    if row["regret"] is None or losses.get("status") != "ok":
        return dict.fromkeys(CAUSES)
    charge, slack = row["overshoot_charge"], _slack(row, row["overshoot_charge"])
    parts = {name: losses[name] for name in DECISIONS}
    parts["room_unused"] = losses["room_unused"] + charge
    parts["beyond_multipliers"] = losses["bound"] - row["regret_base"]
    # A stored bound is lowered a little to allow for rounding. That difference is not a cause.
    if 0 < parts["beyond_multipliers"] <= slack:
        parts["beyond_multipliers"] = 0.0
    return {name: part if abs(part) > slack * 1e-3 else 0.0 for name, part in parts.items()}


def _slack(costs: Record, charge: float = 0.0) -> float:
    fees = sum(costs.get(name) or 0.0 for name in LATER_COSTS)
    return rounding_slack(costs["storage_cost"], costs["fetch_cost"] + fees + charge)


def _row(outcome: Record, bound: Record) -> Record:
    row = {key: outcome.get(key) for key in COPIED} | dict.fromkeys(REGRET)
    broken = bound.get("status") in (*FAILED, "skipped")
    row |= {
        "lower_bound": bound.get("lower_bound"),
        "upper_bound": bound.get("upper_bound"),
        "bound_method": "failed" if broken else bound.get("method", ""),
        "bound_message": bound.get("message", ""),
        "refutes": False,
    }
    excess = outcome.get("excess", {})
    row |= {f"excess_{name}": excess.get(name) for name in LIMIT_NAMES}
    for side in ("use", "budget"):
        row |= {f"{side}_{name}": outcome.get(side, {}).get(name) for name in LONG_RUN}
    if bound.get("status") == "infeasible" and row["status"] in ("ok", "over_limit"):
        row["refutes"] = row["cost"] is not None and not any(excess.values())
        verdict = "this plan keeps the limits, so the bound is wrong" if row["refutes"] else ""
        return row | {"status": "infeasible", "message": verdict or "no plan keeps the limits"}
    if row["status"] == "ok" and row["cost"] is not None and row["lower_bound"] is not None:
        row |= _regret(row, excess, bound)
    return row


def _regret(row: Record, excess: dict[str, float], bound: Record) -> Record:
    base, charge, overshoots = row["lower_bound"], 0.0, any(excess.values())
    if overshoots:
        base = bound["dual_bound"]
        charge = sum(price * excess[name] for name, price in bound["multipliers"].items())
    regret = row["cost"] + charge - base
    slack = _slack(row, charge)
    if regret < -slack:
        message = (
            f"its cost {row['cost']:.12g} is below the bound {base:.12g}, so the bound is wrong"
        )
        return {"refutes": True, "message": message}
    regret = regret if regret > slack * 1e-3 else 0.0
    # Against the true optimum, a plan's regret lies between this and `regret`.
    least = regret
    if not overshoots:
        upper = row["upper_bound"]
        least = 0.0 if upper is None else min(regret, max(0.0, row["cost"] - upper))
    return {
        "regret": regret,
        "relative_regret": regret / abs(base) if base else None,
        "regret_base": base,
        "overshoot_charge": charge,
        "regret_at_least": least,
    }
