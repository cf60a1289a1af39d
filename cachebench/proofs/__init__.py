"""Brackets on the optimum, and the certificates that let anyone recheck them."""
