"""Lagrangian decomposition: price the limits, and solve each file alone."""
