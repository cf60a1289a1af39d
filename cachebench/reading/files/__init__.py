"""What lies between a file and its lines: compression, workbooks, wrappers and JSON documents."""
