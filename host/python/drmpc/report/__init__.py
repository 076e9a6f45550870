"""A study's findings and figures as one HTML page that works offline."""

from ._write import write

__all__ = ["write"]
