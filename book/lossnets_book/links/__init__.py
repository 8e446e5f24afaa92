"""The bookkeeping and figures for Jung, Lu, Shah, Sharma and Squillante."""
