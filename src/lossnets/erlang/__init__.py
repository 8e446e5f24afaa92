"""Erlang's loss formula, its two inverses, and a calculator for its relatives.

A shop has 12 tills and no queue: whoever finds them all busy walks out. Customers come at random,
10 an hour, and stay an hour on average, so the *load* is 10 erlangs. Then 12% are turned away:

>>> from lossnets import erlang
>>> round(erlang.blocking(load=10, servers=12), 4)
0.1197
>>> erlang.servers(load=10, blocking=0.01)
18
>>> round(erlang.load(servers=20, blocking=0.01), 3)
12.031
>>> erlang.solve(rate="180/h", service="4 min", blocking="1%")["servers"]
20

Every function takes numbers or arrays, and broadcasts them as NumPy does.
"""

from lossnets.erlang._calculator import solve
from lossnets.erlang._formula import blocking, load, servers

__all__ = ["blocking", "load", "servers", "solve"]
