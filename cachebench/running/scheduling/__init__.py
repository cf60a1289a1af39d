"""Which tasks an experiment needs, in which order, and how far they have come."""
