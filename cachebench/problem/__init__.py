"""The caching problem, and the one referee that scores plans for it."""
