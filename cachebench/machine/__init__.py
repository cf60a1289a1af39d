"""What this machine can hold, and how a long job shows its progress."""
