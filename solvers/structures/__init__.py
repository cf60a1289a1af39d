"""Queues and heaps of files, for compiled policies."""
