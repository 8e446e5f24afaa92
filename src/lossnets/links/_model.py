"""The description of a network of links."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from lossnets._numerics.arrays import Floats, Ints
from lossnets._validation.errors import InputError, unknown
from lossnets._validation.spec import (
    Name,
    NonNegative,
    Spec,
    Target,
    Whole,
    folded,
    names_differ,
    refuse_repeats,
)

MAX_UNITS = 10**9

_Units = Annotated[Whole, Field(le=MAX_UNITS)]


class Link(Spec):
    """A pool of identical units: circuits, wavelengths, people with one skill.

    Attributes
    ----------
    capacity
        The units that the link has today (C in the paper). Sizing does not need it.
    cost
        The cost of one unit.
    min_capacity, max_capacity
        Bounds for sizing.
    """

    name: Name
    capacity: _Units | None = None
    cost: NonNegative = 1.0
    min_capacity: _Units | None = None
    max_capacity: _Units | None = None
    _RISING: ClassVar = (("min_capacity", "max_capacity"),)


class LinkRoute(Spec):
    """A class of calls. They arrive as a Poisson stream, and take all that they need or nothing.

    Attributes
    ----------
    load
        The arrival rate times the mean holding time, in erlangs (ν). Nothing else about the
        holding time affects the losses.
    uses
        The units that a call holds on each link, by the link's name (a column of A).
    max_loss
        The largest acceptable share of calls lost.
    """

    name: Name
    load: Annotated[NonNegative, Field(le=MAX_UNITS)]
    uses: Annotated[dict[Name, _Units], BeforeValidator(names_differ)]
    max_loss: Target | None = None

    @model_validator(mode="after")
    def _uses_something(self) -> Self:
        if not any(self.uses.values()):
            raise InputError(f"route {self.name!r} must use at least one unit of a link", ("uses",))
        return self


class LinkNetwork(Spec):
    """Links, and the routes whose calls hold them."""

    kind: Annotated[Literal["links"], BeforeValidator(folded)] = Field(default="links", repr=False)
    links: tuple[Link, ...] = Field(min_length=1)
    routes: tuple[LinkRoute, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        links = dict.fromkeys(link.name for link in self.links)
        refuse_repeats((link.name for link in self.links), "name", ("links",))
        refuse_repeats((route.name for route in self.routes), "name", ("routes",))
        for r, route in enumerate(self.routes):
            for name in route.uses:
                if name not in links:
                    cause = f"route {route.name!r} names an {unknown('link', name, links)}"
                    raise InputError(cause, ("routes", r, "uses", name))
        return self

    @classmethod
    def from_matrix(
        cls,
        uses: Any,
        loads: ArrayLike,
        capacities: ArrayLike | None = None,
        *,
        costs: ArrayLike = 1.0,
        max_loss: ArrayLike | None = None,
    ) -> Self:
        """A network in the literature's notation, with links L1, L2, ... and routes R1, R2, ...

        Parameters
        ----------
        uses
            The matrix A, dense or sparse, with a row for each link and a column for each route.
        loads, max_loss
            One number a route, or one for all.
        capacities, costs
            One number a link, or one for all.
        """
        try:
            matrix = scipy.sparse.csc_array(uses if scipy.sparse.issparse(uses) else np.array(uses))
        except (TypeError, ValueError):
            raise InputError("must be a matrix of numbers, links by routes", ("uses",)) from None
        matrix = matrix.astype(float)
        matrix.sum_duplicates()
        rows, columns = matrix.shape

        def spread(name: str, values: Any, count: int) -> list[Any]:
            try:
                return np.broadcast_to(values, count).tolist()
            except ValueError:
                raise InputError(f"must be one number, or {count}", (name,)) from None

        capacity, cost = spread("capacities", capacities, rows), spread("costs", costs, rows)
        load, target = spread("loads", loads, columns), spread("max_loss", max_loss, columns)
        starts = matrix.indptr.tolist()
        entries = [(f"L{j + 1}", a) for j, a in zip(matrix.indices, matrix.data, strict=True)]
        parts: dict[str, Any] = {
            "links": [
                {"name": f"L{j + 1}", "capacity": capacity[j], "cost": cost[j]} for j in range(rows)
            ],
            "routes": [
                {
                    "name": f"R{r + 1}",
                    "load": load[r],
                    "uses": dict(entries[starts[r] : starts[r + 1]]),
                    "max_loss": target[r],
                }
                for r in range(columns)
            ],
        }
        return cls(**parts)

    def to_matrix(self) -> tuple[Ints, Floats, Ints | None]:
        """Return the matrix A, the loads and the capacities, or None if some link has none."""
        capacities = [link.capacity for link in self.links]
        uses = [[route.uses.get(link.name, 0) for route in self.routes] for link in self.links]
        loads = [route.load for route in self.routes]
        return np.array(uses), np.array(loads), None if None in capacities else np.array(capacities)
