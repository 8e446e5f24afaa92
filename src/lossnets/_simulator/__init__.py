"""Simulate any network, given as a graph of legs.

`run` is the way in. It gives the replications to the event kernel in `events`, which takes any
network, or to the fast path in `markovian`. Both admit customers by the rule in `admission`. For
the planner, the event kernel can follow many allocations at once, in `lanes`. `simpy_model` is the
slow, plain model against which the kernels are checked.
"""
