"""Mathematics that several models share, in NumPy and SciPy."""
