"""Simulate any network, given as a graph of legs.

`run` is the way in. It gives the replications to the event kernel in `events`, which takes any
network, or to the fast path in `markovian`. Both admit customers by the rule in `admission`. The
`lanes` simulate many allocations at once for the planner, and `simpy_model` is the slow, plain
model against which the others are checked.
"""
