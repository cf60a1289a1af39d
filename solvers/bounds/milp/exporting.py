"""The MILP as an MPS or LP file, in the instance's own units."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

import cachebench as cb

from ..chains import gaps_of
from ..gaps import gaps_suffice
from ..steps import Steps
from .branching import BYTES_A_VARIABLE, ENDS_BETWEEN_STEPS, covers_every_plan, form_of
from .engines import pyomo_on_stderr
from .forms import CellForm
from .model import Model
from .program import Program

# Outside this range, solvers' tolerances (about 1e-6) start to decide the answer.
SMALLEST, LARGEST = 1e-4, 1e6


def export_model(instance: cb.Instance, path: Path) -> None:
    import pyomo.environ as pyo

    kind = path.suffix.lower().lstrip(".")
    if kind not in ("mps", "lp"):
        raise cb.InputError(f"cannot export to {path.name}; end the name with .mps or .lp")
    by_gap = gaps_suffice(instance)
    steps = Steps(instance)
    count = len(steps.file) + steps.count if by_gap else 2 * steps.count * instance.files
    cb.require_memory(BYTES_A_VARIABLE * count, "the MILP")
    if not covers_every_plan(instance):
        warnings.warn(ENDS_BETWEEN_STEPS, cb.InputWarning, stacklevel=1)
    form = form_of(gaps_of(steps)) if by_gap else CellForm(steps)
    model = Model(Program(form, exact=True), cb.Deadline())
    _warn_if_badly_scaled(model, path)
    # A fixed variable carries the constant, whose sign readers of MPS disagree on.
    one = model.pyomo.one = pyo.Var(bounds=(1, 1))
    model.pyomo.cost.expr = model.pyomo.cost.expr + model.program.constant * one
    model.pyomo.possible = pyo.Constraint(expr=one <= (0 if model.impossible else 1))
    names = {
        id(v): form.label(c) for v, c in zip(model.variables, model.free.tolist(), strict=True)
    }
    for name, rows in model.constraints.items():
        names |= {id(row): f"{name}_{i}" for i, row in rows.items()}

    def labeler(component: Any) -> str:
        return names.get(id(component)) or str(component.name)

    options: dict[str, Any] = {"labeler": labeler}
    if kind == "mps":
        options["skip_objective_sense"] = True  # GLPK refuses it, and all readers minimise.
    with pyomo_on_stderr():
        model.pyomo.write(
            str(path),
            format="cpxlp" if kind == "lp" else kind,
            io_options=options,
            int_marker=kind == "mps",
        )


def _warn_if_badly_scaled(model: Model, path: Path) -> None:
    program = model.program
    groups = {"costs": program.cost[model.free]}
    groups |= {f"{rows.name} rows": rows.matrix[:, model.free].data for rows in program.rows}
    faults = []
    for name, coefficients in groups.items():
        sizes = np.abs(coefficients[coefficients != 0])
        # Small ones that add up to nothing, such as a discounted tail, do no harm.
        if (sizes > LARGEST).any() or sizes[sizes < SMALLEST].sum() > SMALLEST * sizes.sum():
            faults.append(f"its {name} run from {sizes.min():.2g} to {sizes.max():.2g}")
    if faults:
        text = (
            f"{path.name} is badly scaled ({'; '.join(faults)}), so a solver may report a wrong "
            "optimum. Give sizes and prices in units nearer 1, or use `cachebench solve`, "
            "which scales the model"
        )
        warnings.warn(text, cb.InputWarning, stacklevel=1)
