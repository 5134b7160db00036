"""The user's own trial state: a formula in x with named, bounded parameters."""

from collections.abc import Callable, Mapping

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.solvers.variational.options import VariationalOptions
from qground.solvers.variational.sampled import Sampled


class FormulaAnsatz(Sampled):
    """psi is the formula as it is written. With a Bloch phase it is the periodic part of psi."""

    def __init__(
        self,
        functional: DiscreteProblem,
        options: VariationalOptions,
        trial: Callable[[Array, Mapping[str, Array]], Array],
    ) -> None:
        super().__init__(functional, options.states or 1)
        self.sizes, self.trial, self.ranges = [1], trial, options.parameters
        mesh = functional.mesh
        turn = (mesh.nodes - mesh.domain[0]) / (mesh.domain[1] - mesh.domain[0])
        self.factor = mesh.vectors(np.exp(1j * mesh.bloch_phase * turn) if mesh.bloch_phase else np.ones(1))
        # A check of the input rather than a search: it takes no energies, and so is the same for any seed.
        low, high = self.bounds(1)
        probes = np.random.default_rng(0).uniform(low, high, (256, low.size))
        self.usable = next((probe for probe in probes if self.spans(probe[None])[1][0]), None)
        if self.usable is None:
            raise InputError(
                f"formula = {options.formula!r}: it is zero everywhere or not finite somewhere on the grid, "
                "for all parameters tried. Fix the formula, or the ranges of its parameters."
            )

    def bounds(self, terms: int) -> tuple[Array, Array]:
        low, high = np.tile(np.array(list(self.ranges.values())).T, self.states)
        return low, high

    def guesses(self, rng: np.random.Generator, count: int, terms: int, best: Array | None) -> Array:
        low, high = self.bounds(terms)
        points = rng.uniform(low, high, (count, low.size))
        points[0] = self.usable  # so that the smallest budget still finds a state
        return points

    def sample(self, sets: Array) -> Array:
        psi = self.trial(self.functional.mesh.nodes, dict(zip(self.ranges, sets.T[..., None], strict=True)))
        return np.broadcast_to(psi, (len(sets), self.factor.size)) * self.factor

    def names(self, count: int) -> list[str]:
        return list(self.ranges)
