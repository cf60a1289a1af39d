"""The Pyomo model: its forms, its scaling, and the solvers behind it."""
