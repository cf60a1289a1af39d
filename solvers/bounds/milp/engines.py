"""The solvers behind Pyomo, and how much of what they report counts as proof."""

import math
from typing import Any, NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Floats
from .model import Model


class Outcome(NamedTuple):
    """`bound` is in the model's units: infinite if it is infeasible, minus that if unknown."""

    bound: float
    values: Floats | None
    stopped_by: str = ""


class Highs:
    def __init__(self, model: Model) -> None:
        # The interface behind SolverFactory("highs"). appsi_highs can report a false bound.
        from pyomo.contrib.solver.solvers.highs import Highs as Interface

        self.model, self.solver = model, Interface()
        self.solver.set_instance(model.pyomo)

    def _run(self, start: bool, **options: Any) -> Any:
        import highspy

        # HiGHS keeps one thread pool a process, and refuses to resize it.
        highspy.Highs.resetGlobalScheduler(True)
        seconds = self.model.deadline.remaining
        try:
            return self.solver.solve(
                self.model.pyomo,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                threads=1,
                time_limit=None if math.isinf(seconds) else seconds,
                warmstart_discrete_vars=start,
                solver_options=options,
            )
        finally:
            highspy.Highs.resetGlobalScheduler(True)

    def _values(self, results: Any) -> Floats | None:
        if results.incumbent_objective is None:
            return None
        found = results.solution_loader.get_vars()
        return self.model.whole([found.get(variable) for variable in self.model.variables])

    def relax(self) -> tuple[dict[str, Floats], Floats | None] | None:
        """The LP's duals of the limits, and its solution."""
        results = self._run(False, solve_relaxation=True)
        if results.termination_condition.name != "convergenceCriteriaSatisfied":
            return None
        found, duals = results.solution_loader.get_duals(), {}
        for rows in self.model.program.limits:
            duals[rows.name] = np.zeros(len(rows.upper))
            for i, constraint in self.model.constraints[rows.name].items():
                duals[rows.name][i] = found[constraint]
        return duals, self._values(results)

    def solve(self, gap: float, nodes: int, start: bool) -> Outcome:
        """`gap` is absolute, since the model leaves out a constant."""
        results = self._run(
            start, solve_relaxation=False, mip_rel_gap=0.0, mip_abs_gap=gap, mip_max_nodes=nodes
        )
        reasons = {
            "convergenceCriteriaSatisfied": "",
            "maxTimeLimit": "the time limit",
            "iterationLimit": f"its limit of {nodes:,} nodes",
        }
        ending = results.termination_condition.name
        # Every variable is bounded, so "or unbounded" cannot be the case.
        if ending in ("provenInfeasible", "infeasibleOrUnbounded"):
            return Outcome(math.inf, None)
        if ending not in reasons:
            return Outcome(-math.inf, None, f"a failure ({ending})")
        bound = results.objective_bound
        known = bound is not None and math.isfinite(bound)
        return Outcome(bound if known else -math.inf, self._values(results), reasons[ending])


class Other:
    """Any solver of Pyomo's. They differ on early stops, so only a finished solve gives a bound."""

    def __init__(self, model: Model, name: str) -> None:
        self.model, self.solver = model, find(name)

    def solve(self, gap: float, nodes: int, start: bool) -> Outcome:
        model, seconds = self.model, self.model.deadline.remaining
        options: dict[str, Any] = {} if math.isinf(seconds) else {"timelimit": math.ceil(seconds)}
        results = self.solver.solve(model.pyomo, load_solutions=False, **options)
        ending, values = str(results.solver.termination_condition), None
        if ending == "infeasible":
            return Outcome(math.inf, None)
        if len(results.solution):
            model.pyomo.solutions.load_from(results)
            values = model.whole([variable.value for variable in model.variables])
        bound = results.problem.lower_bound
        if ending == "optimal" and isinstance(bound, int | float) and math.isfinite(bound):
            return Outcome(bound, values)
        return Outcome(-math.inf, values, "the time limit" if "Time" in ending else ending)


def find(name: str) -> Any:
    import logging

    import pyomo.environ as pyo

    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # It logs a traceback for a name that it does not know.
    try:
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise cb.InputError(f"Pyomo cannot run the solver {name!r}; install it, or use 'highs'")
    finally:
        logger.setLevel(level)
    return solver
