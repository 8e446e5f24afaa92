"""The experiments and figures of Hassin and Ravner. The total rate is 1 throughout."""
