"""What the book's notebooks call: chapters and their claims, prose, tables, figures and studies.

This package changes with the notebooks, and promises nothing to other programs. It uses only the
public names of `lossnets`, as any reader would.
"""

from lossnets_book.chapter import Chapter
from lossnets_book.ledger import published_table
from lossnets_book.notebooks import use_profile
from lossnets_book.output import offer, say, table

__all__ = ["Chapter", "offer", "published_table", "say", "table", "use_profile"]
