"""The compiled simulators. Each reads the network from `Layout.compiled`."""
