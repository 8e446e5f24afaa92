"""Studies and figures for Patch et al., on networks with blocking."""
