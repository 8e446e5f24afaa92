"""Studies and figures for Patch et al. (2022), on networks of loss systems."""
