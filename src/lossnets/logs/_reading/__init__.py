"""From a file or a DataFrame, as people export them, to a `Log`."""
