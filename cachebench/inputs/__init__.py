"""From files and descriptions to instances."""
