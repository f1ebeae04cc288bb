"""Files to plain data. An error names the file, the line and the cause."""

from .text import FormatError

__all__ = ["FormatError"]
