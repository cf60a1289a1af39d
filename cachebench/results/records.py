"""The records that say what was asked for. docs/results.md gives the format."""

import hashlib
from typing import TYPE_CHECKING

from ..plugins.specs import SolverSpec, plain
from ..problem.instance import Instance
from .rows import Record
from .series import encode

if TYPE_CHECKING:
    from ..describing.recipe import Recipe

FORMAT_VERSION = 2
WITHOUT_FORESIGHT = ("the past", "the distribution")


def trajectory_record(
    recipe: "Recipe", instance: Instance, family: str, keys: dict[str, str]
) -> Record:
    """All but its seed. `family` is seed 0's fingerprint, which shows an edit at any seeds."""
    limits = instance.limits
    return {
        "type": "trajectory",
        "instance": recipe.name,
        "fingerprint": instance.fingerprint,
        "slot_seconds": instance.slot_seconds,
        "family": family,
        "suite": recipe.suite,
        "about": recipe.about,
        "settings": {key: plain(value) for key, value in recipe.settings.items()},
        "slots": instance.slots,
        "files": instance.files,
        "per_request": instance.per_request,
        "requests": len(instance.counted),
        "discount": instance.discount,
        "limits": [budget.name for budget in instance.budgets],
        "capacity": limits.capacity,
        "mean_capacity": limits.mean_capacity,
        "backhaul": None if limits.backhaul is None else encode(limits.backhaul),
        "bound": keys.get("bound"),
        "online": keys.get("online"),
    }


def entry_record(name: str, instance: Instance, spec: SolverSpec, code: str) -> Record:
    """All but its seed and the key of its outcome."""
    return {
        "type": "entry",
        "instance": name,
        "solver": spec.label,
        "fingerprint": instance.fingerprint,
        "slot_seconds": instance.slot_seconds,
        "parameters": {key: plain(value) for key, value in spec.parameters.items()},
        "knows": _knows(spec, instance),
        "code": code,
    }


def short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def audit_key(run: Record, bound: Record) -> str | None:
    """Where a run's losses are stored. It names that very plan and those multipliers."""
    if "plan_hash" in run and "proof_hash" in bound:
        return f"{run['plan_hash']}-{bound['proof_hash']}"
    return None


def _knows(spec: SolverSpec, instance: Instance) -> str:
    if not spec.is_policy:
        foresees = spec.cls.sees_the_future(**spec.parameters)
        return "the whole future" if foresees else "the past, in another simulator"
    if not spec.cls.needs_distribution:
        return "the past"
    fitted = instance.distribution is None or instance.distribution.caveat
    return "a distribution fitted to the whole trace" if fitted else "the distribution"
