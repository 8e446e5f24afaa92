"""Load the book's Sphinx extension, or say how to get what it needs."""

import sys

try:
    from lossnets_book.building.extension import setup
except ModuleNotFoundError as error:
    sys.exit(f"This book needs {error.name!r}. Run 'make book', which installs all that it needs.")

__all__ = ["setup"]
