"""What a solver is, what it is handed, and how it is driven."""
