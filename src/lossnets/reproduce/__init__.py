"""What the book's notebooks call: chapters and their claims, prose, tables, figures and studies.

This package changes with the notebooks. It is no part of the library's promised surface.
"""

from lossnets.reproduce._chapter import Chapter
from lossnets.reproduce._ledger import published_table
from lossnets.reproduce._notebooks import use_profile
from lossnets.reproduce._output import offer, say, table

__all__ = ["Chapter", "offer", "published_table", "say", "table", "use_profile"]
