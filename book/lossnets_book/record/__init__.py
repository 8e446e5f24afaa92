"""The record: the raw results of the studies at full size, and what a chapter does with it."""
