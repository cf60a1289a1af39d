"""The records that say what was asked for. docs/results.md gives the format."""

from typing import TYPE_CHECKING

from ..plugins.specs import SolverSpec, plain
from ..problem.instance import Instance
from .rows import Record
from .series import encode

if TYPE_CHECKING:
    from ..describing.recipe import Recipe


def trajectory_record(
    recipe: "Recipe", seed: int, instance: Instance, family: str, keys: dict[str, str]
) -> Record:
    """`family` is the fingerprint of seed 0, which tells an edit whatever seeds are run."""
    limits = instance.limits
    return {
        "type": "trajectory",
        "instance": recipe.name,
        "seed": seed,
        "fingerprint": instance.fingerprint,
        "family": family,
        "suite": recipe.suite,
        "about": recipe.about,
        "settings": {key: plain(value) for key, value in recipe.settings.items()},
        "slots": instance.slots,
        "files": instance.files,
        "discount": instance.discount,
        "limits": [budget.name for budget in instance.budgets],
        "capacity": limits.capacity,
        "mean_capacity": limits.mean_capacity,
        "backhaul": None if limits.backhaul is None else encode(limits.backhaul),
        "bound": keys.get("bound"),
        "online": keys.get("online"),
    }


def entry_record(
    name: str, seed: int, instance: Instance, spec: SolverSpec, code: str, key: str
) -> Record:
    return {
        "type": "entry",
        "instance": name,
        "seed": seed,
        "solver": spec.label,
        "fingerprint": instance.fingerprint,
        "parameters": {key: plain(value) for key, value in spec.parameters.items()},
        "knows": _knows(spec, instance),
        "code": code,
        "outcome": key,
    }


def _knows(spec: SolverSpec, instance: Instance) -> str:
    if not spec.is_policy:
        return "the whole future"
    if not spec.cls.needs_distribution:
        return "the past"
    fitted = instance.distribution is None or instance.distribution.caveat
    return "a distribution fitted to the whole trace" if fitted else "the distribution"
