"""The ways to evaluate an allocation: the exact chain, the compiled simulator and SimPy."""
