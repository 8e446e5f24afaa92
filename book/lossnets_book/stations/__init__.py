"""What the chapters on both papers by Patch et al. share."""
