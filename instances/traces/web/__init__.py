"""How the format `access-log` cuts the lines of a log into fields."""
