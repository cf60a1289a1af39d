"""The statistics behind a ranking: runs grouped by instance, their means, and paired tests."""
