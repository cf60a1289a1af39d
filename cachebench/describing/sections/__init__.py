"""From each section of a description to the arguments of an instance."""
