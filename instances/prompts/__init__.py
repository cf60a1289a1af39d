"""The format `prompts`: traces of a language model's prompts, as lists of blocks."""

from . import reader

__all__ = ["reader"]
