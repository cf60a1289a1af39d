"""How the format `csv` finds what each column of a table means."""
