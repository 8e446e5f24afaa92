"""The one form that every network takes inside the library: each route is a graph of *legs*.

A patient needs a bed in intensive care, and then one in the step-down unit or, if that is full, on
the ward. Those two steps make three legs. A leg is one try for servers. It says what the customer
claims, for how long, and which leg comes next if they are served and if they are blocked::

    intensive care --served--> step-down --blocked--> ward

A customer with no next leg leaves the network, and is lost if they were blocked. A call on a
network of links is one leg with several claims. A retry is a leg that claims nothing and only
takes time, followed by a copy of the legs that were blocked.

The simulators and the exact chain know only this form.
"""
