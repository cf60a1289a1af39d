"""The one referee, which counts every cost and checks every limit."""
