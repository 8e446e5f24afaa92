"""Evaluate a network of stations by any method."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from lossnets._graph.cycle import SlotCounts
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.balance import simulation_instead
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import job_count, one_of, optional_time, seed_sequence
from lossnets._validation.errors import ConvergenceError, InputError
from lossnets.stations._evaluation import structure
from lossnets.stations._evaluation.exact import SETUP_STATES, Chain
from lossnets.stations._evaluation.report import report
from lossnets.stations._evaluation.run_length import StoppingRule, run_length
from lossnets.stations._model.layout import Estimate, Layout, Sample
from lossnets.stations._model.parts import Part, coupled_parts
from lossnets.stations._results import Evaluation

METHODS = ("auto", "exact", "simulate", "splitting", "simpy")

# The visits in a default horizon: under a second of work for either simulator.
_DEFAULT_VISITS = {"simulate": 2e7, "simpy": 2e5}
_QUICK_STATES = 30_000  # in one chain: solved in about a second at most, as a good simulation is
_MOST_STATES = 600_000  # in the chains of all the parts that `auto` solves: some seconds


class Evaluator:
    """Something that estimates blocking: one network and one method, for any allocation."""

    def __init__(
        self,
        layout: Layout,
        method: str = "auto",
        horizon: float | str | None = None,
        warm_up: float | str | None = None,
        stopping_rule: StoppingRule | None = None,
        jobs: int | None = None,
    ) -> None:
        one_of("method", method, METHODS)
        if stopping_rule is not None:
            if not isinstance(stopping_rule, StoppingRule):
                raise InputError("must be a StoppingRule", ("stopping_rule",))
            if method not in ("auto", "simulate") or horizon is not None:
                raise InputError("the stopping rule needs the method 'simulate', and no horizon")
            if layout.cycle:
                cause = "it could stop part way through a cycle of arrivals; give a horizon"
                raise InputError(cause, ("stopping_rule",))
            method = "simulate"
        self.layout = layout
        # A warm-up may be too short to reach the steady state, which is all that `exact` knows.
        self.method = "simulate" if method == "auto" and warm_up is not None else method
        self.horizon = optional_time("horizon", horizon, layout.network.time_unit)
        self.warm_up = optional_time("warm_up", warm_up, layout.network.time_unit, zero=True)
        self.stopping_rule = stopping_rule
        self.jobs = job_count(jobs)
        self._unions: dict[bytes, Part] = {}

    def evaluate(self, servers: object, seed: int, progress: Progress | None) -> Evaluation:
        """The losses and the value, at the `servers` that a user gave."""
        allocation, splits = self.layout.allocation(servers), self.horizon is None
        estimate = self(allocation, seed_sequence(seed), progress, splits=splits)
        return report(self.layout, allocation, estimate)

    def __call__(
        self,
        servers: Floats,
        seed: np.random.SeedSequence,
        progress: Progress | None = None,
        *,
        splits: bool = False,
    ) -> Estimate:
        """The blocking at each leg. If it `splits`, ``"auto"`` does so for strict targets."""
        layout = self.layout
        if self.method not in ("auto", "exact"):
            return self._simulate(layout, servers, seed, progress, self.method)
        solved, exact = self.solve(servers, progress)
        if exact.all():
            return solved

        unsolved = np.isin(layout.part_labels, layout.part_labels[layout.by_station(~exact) > 0])
        if (rest := self._unions.get(unsolved.tobytes())) is None:
            rest = self._unions[unsolved.tobytes()] = Part.of(layout, unsolved)
        method = "auto" if splits else "simulate"
        found = self._simulate(rest.layout, servers[rest.stations], seed, progress, method)
        by_slot, notes = solved.by_slot | found.by_slot, solved.notes + found.notes
        found = replace(found, by_slot=by_slot, notes=notes)
        return _within(layout, rest, found).overruled(exact, solved.blocking)

    @cached_property
    def _parts(self) -> list[Part]:
        return [Part.of(self.layout, stations) for stations in coupled_parts(self.layout)]

    def work(self, servers: Floats) -> float:
        """The time that an exact solution would take, in states of a chain. It may be infinite."""
        known, work = self.layout.legs_at(self.layout.shortcuts.erlang), float(SETUP_STATES)
        for legs, form in structure.product_forms(self.layout, servers):
            known, work = known | legs, work + form.work / structure.WORK_PER_STATE
        for part in (part for part in self._parts if not known[part.legs].all()):
            if part.layout.shortcuts.no_chain:
                return math.inf
            work += Chain(part.layout, servers[part.stations]).work
        return work

    def solve(self, servers: Floats, progress: Progress | None) -> tuple[Estimate, Truths]:
        """The blocking that a formula or a part's chain gives, and the legs where one does."""
        layout, insists = self.layout, self.method == "exact"
        by_slot, notes = dict[str, SlotCounts](), list[str]()
        formulas, work = np.full(layout.legs, np.nan), 0.0
        try:
            formulas = structure.by_formula(layout, servers, insists)
        except ConvergenceError as error:
            notes.append(simulation_instead(error, self.method))
        blocking, exact = formulas.copy(), ~np.isnan(formulas)
        chains = [
            (Chain(part.layout, servers[part.stations]), part)
            for part in self._parts
            if not exact[part.legs].all() and (insists or not part.layout.shortcuts.no_chain)
        ]
        # A chain that is too large is refused first, and a short allowance goes on the smallest.
        chains.sort(key=lambda pair: pair[0].work, reverse=insists)
        for done, (chain, part) in enumerate(chains):
            work += chain.work + SETUP_STATES
            if progress and done:
                progress("solving the parts", done / len(chains))
            if insists or (chain.work <= _QUICK_STATES and work <= _MOST_STATES):
                try:
                    solved = chain.solve()
                    blocking[part.legs], exact[part.legs] = solved.blocking, True
                    by_slot |= solved.by_slot
                except ConvergenceError as error:
                    notes.append(simulation_instead(error, self.method))
        np.copyto(blocking, formulas, where=~np.isnan(formulas))  # they keep a rare loss's digits
        return Estimate("exact", blocking, by_slot=by_slot, notes=tuple(notes)), exact

    def _simulate(
        self,
        layout: Layout,
        servers: Floats,
        seed: np.random.SeedSequence,
        progress: Progress | None,
        asked: str,
    ) -> Estimate:
        # numba takes half a second to import, which the exact method need not pay.
        from lossnets._simulator.fluid import Fluid

        fluid, method = Fluid.at(layout, servers), "simpy" if asked == "simpy" else "simulate"
        options = self.horizon, self.warm_up, self.stopping_rule
        length = run_length(layout, fluid.event_rate, _DEFAULT_VISITS[method], *options)
        if method == "simpy":
            from lossnets._simulator import simpy_model

            seen, split = simpy_model.simulate(layout, servers, length, seed, progress), list[str]()
        else:
            from lossnets._simulator import run
            from lossnets.stations._evaluation.rare import Splitter

            seen = run.simulate(layout, servers, fluid, length, seed, self.jobs, progress)
            splitter = Splitter.of(layout, asked, length.replications * length.batch)
            seen, split = splitter(servers, fluid, length, seen, seed, self.jobs, progress)
        estimate = Estimate.pooled(method, layout, seen, split, alike=bool(self.stopping_rule))
        measured = length.replications * length.batch
        if self.horizon is None or math.isclose(measured, self.horizon):
            return estimate
        note = f"the horizon was raised to {measured:.6g}, so that each run measures whole cycles"
        return replace(estimate, notes=(note,))


def _within(whole: Layout, part: Part, estimate: Estimate) -> Estimate:
    """A part's simulation, numbered as in the whole network, with zeros elsewhere."""

    def spread(values: Floats, places: Ints = part.legs, size: int = whole.legs) -> Floats:
        result = np.zeros((*values.shape[:-1], size))
        result[..., places] = values
        return result

    assert estimate.sample is not None
    offered, blocked, arrivals, busy, _ = estimate.sample
    busy, exact = spread(busy, part.stations, len(whole.names)), np.zeros(whole.legs, bool)
    sample = Sample(spread(offered), spread(blocked), spread(arrivals), busy, exact)
    return replace(estimate, blocking=spread(estimate.blocking), sample=sample)
