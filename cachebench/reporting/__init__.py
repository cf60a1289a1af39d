"""Tables and charts from stored results, for the terminal, Markdown, HTML and LaTeX."""
