"""What every compiled kernel shares. It imports numba, so it is loaded only when needed."""
