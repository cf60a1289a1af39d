"""The MILP as an MPS or LP file, in the instance's own units."""

from pathlib import Path
from typing import Any

import cachebench as cb

from ..gaps import Gaps, gaps_suffice
from .branching import BYTES_A_VARIABLE
from .forms import CellForm, GapForm
from .model import Model
from .program import Program


def export_model(instance: cb.Instance, path: Path) -> None:
    import pyomo.environ as pyo

    kind = path.suffix.lower().lstrip(".")
    if kind not in ("mps", "lp"):
        raise cb.InputError(f"cannot export to {path.name}; end the name with .mps or .lp")
    by_gap = gaps_suffice(instance)
    count = (
        len(instance.requests) + instance.slots if by_gap else 2 * instance.slots * instance.files
    )
    cb.require_memory(BYTES_A_VARIABLE * count, "the MILP")
    form = GapForm(Gaps(instance)) if by_gap else CellForm(instance)
    model = Model(Program(form, instance, exact=True), cb.Deadline())
    # A fixed variable carries the constant, whose sign readers of MPS disagree on.
    one = model.pyomo.one = pyo.Var(bounds=(1, 1))
    model.pyomo.cost.expr = model.pyomo.cost.expr + form.constant * one
    model.pyomo.possible = pyo.Constraint(expr=one <= (0 if model.impossible else 1))
    names = {
        id(v): form.label(c) for v, c in zip(model.variables, model.free.tolist(), strict=True)
    }
    for name, rows in model.constraints.items():
        names |= {id(row): f"{name}_{i}" for i, row in rows.items()}

    def labeler(component: Any) -> str:
        return names.get(id(component)) or str(component.name)

    options: dict[str, Any] = {"labeler": labeler}
    model.pyomo.write(
        str(path),
        format="cpxlp" if kind == "lp" else kind,
        io_options=options,
        int_marker=kind == "mps",
    )
