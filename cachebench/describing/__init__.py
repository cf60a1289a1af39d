"""From a description to an instance: targets, recipes, traces, slots and prices."""
