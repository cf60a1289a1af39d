"""Help for a plugin's author: the conformance checks, and a pytest fixture."""
