"""Tells the readers of notebooks from lossnets 0.2.0 or earlier where the book's code has gone."""

raise ImportError(
    "lossnets.reproduce was the book's own code, and is no longer part of the library. This "
    "notebook was written for lossnets 0.2.0 or earlier. Download the chapter again from the "
    "current book, or run 'make lab' in the current source, and copy your changes into it. To run "
    "the old notebook unchanged, install the version of lossnets that it came with."
)
