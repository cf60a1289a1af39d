"""Plans that keep the limits, found from the multipliers."""
