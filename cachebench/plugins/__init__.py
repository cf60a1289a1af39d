"""The registry, and how plugins are found, named, configured and fingerprinted."""
