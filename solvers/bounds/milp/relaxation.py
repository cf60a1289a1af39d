"""The linear relaxation of a small model, solved without Pyomo or any compiled kernel."""

import numpy as np

from ...arrays import Floats, Multipliers
from .program import Program


def relaxation(program: Program) -> tuple[Multipliers, Floats] | None:
    """The duals of the limits, and the value of each binary. None if no optimum was found."""
    from scipy.optimize import linprog
    from scipy.sparse import vstack

    if not program.form.binaries:
        return None
    equal = [rows for rows in program.rows if rows.equal]
    at_most = [rows for rows in program.rows if not rows.equal]
    found = linprog(  # type: ignore[call-overload]  # The stubs leave out sparse matrices.
        program.cost,
        A_ub=vstack([rows.matrix for rows in at_most]),
        b_ub=np.concatenate([rows.upper for rows in at_most]),
        A_eq=vstack([rows.matrix for rows in equal]) if equal else None,
        b_eq=np.concatenate([rows.upper for rows in equal]) if equal else None,
        bounds=np.column_stack([program.lower, program.upper]),
    )
    if not found.success:
        return None
    edges = np.cumsum([len(rows.upper) for rows in at_most])
    parts = zip(at_most, np.split(found.ineqlin.marginals, edges[:-1]), strict=True)
    duals = {rows.name: part for rows, part in parts}
    return program.multipliers(duals), found.x[: program.form.binaries]
