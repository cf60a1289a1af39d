"""How a report looks. Each module writes the same sections in one format."""
