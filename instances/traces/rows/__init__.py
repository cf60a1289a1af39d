"""What the formats share on the way from rows to requests."""
