"""What an experiment consists of: each instance with its seeds, solvers and bound."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..describing.recipe import Recipe
from ..describing.targets import Settings, TargetLike, resolve
from ..errors import InputError
from ..plugins.registry import entries, lookup
from ..plugins.shipping import PackedSolver
from ..plugins.specs import SolverSpec, expand, single
from ..solving.policy import Policy
from ..solving.request_policy import RequestPolicy

DEFAULT_SEEDS = 5
MOST_SEEDS = 10_000_000


@dataclass(frozen=True)
class Entrant:
    spec: SolverSpec
    solver: PackedSolver


@dataclass(frozen=True)
class Case:
    """`further_seeds` are for the solvers that prove to be randomised, on a fixed instance."""

    recipe: Recipe
    seeds: Sequence[int]
    entrants: list[Entrant]
    bound: PackedSolver | None
    online: PackedSolver | None
    further_seeds: Sequence[int] = ()


def plan_cases(
    targets: Sequence[TargetLike],
    solvers: Sequence[str | type] | None,
    added: Sequence[str],
    seeds: int | Sequence[int] | None,
    settings: Settings,
    bound: str | type | bool,
) -> list[Case]:
    """`added` are the solvers of the plugin files, which join a default list."""

    @functools.cache
    def entrants_of(solver: str | type) -> list[Entrant]:
        return [Entrant(spec, PackedSolver.of(spec)) for spec in expand(solver)]

    @functools.cache
    def bound_of(solver: str | type) -> PackedSolver:
        if (spec := single(solver)).is_policy:
            raise InputError(f"{spec.label} is a policy, so it gives no bound; use 'optimum'")
        return PackedSolver.of(spec)

    online = (
        PackedSolver.of(SolverSpec("online", lookup("online bound", "online"), {}))
        if bound
        else None
    )
    cases = []
    distinct = list({t if isinstance(t, str) else id(t): t for t in targets}.values())
    for target in (resolve(target, settings) for target in distinct):
        listed = solvers or [*(target.solvers or _built_in_policies()), *added]
        entrants = _distinct([entrant for solver in listed for entrant in entrants_of(solver)])
        prover = (target.bound or "optimum") if bound is True else bound
        for recipe in target.recipes:
            usual = target.seeds or (DEFAULT_SEEDS if recipe.random else 1)
            chosen = _seeds(usual if seeds is None else seeds)
            unasked = seeds is None and not target.seeds and not recipe.random
            further = range(1, DEFAULT_SEEDS) if unasked else ()
            proof = bound_of(prover) if prover else None
            cases.append(Case(recipe, chosen, entrants, proof, online, further))
    return _named_apart(cases)


def _built_in_policies() -> list[str]:
    found = entries("solver").values()
    online = Policy | RequestPolicy
    return [entry.name for entry in found if entry.built_in and issubclass(entry.value, online)]


def _distinct(entrants: list[Entrant]) -> list[Entrant]:
    by_label: dict[str, Entrant] = {}
    for entrant in entrants:
        label = entrant.spec.label
        if by_label.setdefault(label, entrant).spec.cls is not entrant.spec.cls:
            raise InputError(f"two solvers are named {label!r}; register them under other names")
    return list(by_label.values())


def _seeds(seeds: Any) -> Sequence[int]:
    def whole(value: Any) -> bool:
        return hasattr(value, "__index__") and not isinstance(value, bool)

    if not hasattr(seeds, "__len__") and whole(seeds) and 1 <= seeds <= MOST_SEEDS:
        return range(seeds)
    listed = hasattr(seeds, "__len__") and 1 <= len(seeds) <= MOST_SEEDS
    if listed and all(whole(seed) and seed >= 0 for seed in seeds):
        return list(dict.fromkeys(int(seed) for seed in seeds))
    raise InputError(
        f"seeds is {seeds!r}; give a count from 1 to {MOST_SEEDS:,}, or a list of seeds from 0 up"
    )


def _named_apart(cases: list[Case]) -> list[Case]:
    """An instance named twice runs once. Different ones with one name get a number."""
    kept: dict[tuple[str, object], Case] = {}
    count: Counter[str] = Counter()
    for case in cases:
        recipe = case.recipe
        if kept.setdefault((recipe.name, recipe.place or id(recipe)), case) is case:
            count[recipe.name] += 1
            if count[recipe.name] > 1:
                recipe.name += f" ({count[recipe.name]})"
    return list(kept.values())
