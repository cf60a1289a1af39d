"""From the files of a trace to its requests and sizes, the same way for every format."""
