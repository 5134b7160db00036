"""The annealing loop. Each variant is a choice of proposal, acceptance rule and schedule."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from qground.arrays import Array
from qground.optimize.annealing.chain import AnnealingOptions, Chain, Stage
from qground.optimize.annealing.proposals import Proposal
from qground.optimize.annealing.rules import Acceptance, Schedule
from qground.optimize.objective import Objective

EPSILON = float(np.finfo(float).eps)
SWEEPS_IN_A_STEP = 32


@dataclass(frozen=True, eq=False)
class Annealing:
    """Walkers that sample exp(-E / T) while T falls."""

    objective: Objective
    options: AnnealingOptions
    starts: Array | None = None
    _: KW_ONLY
    proposal: Proposal
    acceptance: Acceptance
    schedule: Schedule

    def start(self, rng: np.random.Generator) -> Chain:
        points = self.objective.draw(rng, self.options.walkers)
        if self.starts is not None:
            points[: len(self.starts)] = self.starts[: len(points)]
        energies = self.objective(points)
        warm = max(spread(energies), 30 * self.objective.resolution)
        temperature = self.options.temperature or warm or 1.0
        widths = self.proposal.first_widths(self.objective)
        return Chain(rng=rng, points=points, energies=energies, widths=widths, stages=[Stage(temperature)])

    def step(self, chain: Chain) -> Chain:
        stage = chain.stages[-1]
        sweeps = self.options.sweeps or usual_sweeps(self.objective.low.size)
        left = sweeps - stage.moves // self.options.walkers
        energies = np.array([self._sweep(chain) for _ in range(min(left, SWEEPS_IN_A_STEP))])
        stage.add(energies[energies < np.inf])
        if left > SWEEPS_IN_A_STEP:
            return chain
        if self._frozen(chain):
            chain.done, chain.converged = True, stage.samples > 0
        else:
            colder = self.schedule(chain, self.options)
            resample(chain, colder)
            chain.stages.append(Stage(colder))
        return chain

    def _sweep(self, chain: Chain) -> Array:
        """Offer each walker one move, and return the energies that they then have."""
        points = self.proposal.propose(chain, self.objective)
        energies = self.objective(points)
        accepted = self.acceptance(chain, energies)
        np.copyto(chain.points, points, where=accepted[:, None])
        chain.energies = np.where(accepted, energies, chain.energies)
        self.proposal.adapt(chain, accepted)
        chain.sweep += 1
        chain.stages[-1].moves += accepted.size
        chain.stages[-1].accepted += int(np.count_nonzero(accepted))
        return chain.energies

    def _frozen(self, chain: Chain) -> bool:
        """Whether var(E) / T = C T, the heat that is left to lose, no longer matters.

        C counts as at least 1/2, that of one variable in a bowl, as stuck walkers show none. The
        fall counts as at most T0 for each variable, as one outlier can inflate the first mean.
        """
        first, stage = chain.stages[0], chain.stages[-1]
        heat = max(stage.specific_heat, 0.5) * stage.temperature
        fall = min(first.mean_energy - stage.mean_energy, first.temperature * self.objective.low.size)
        rounding = EPSILON * max(abs(stage.mean_energy), EPSILON * first.temperature)
        return (
            heat <= (self.objective.resolution or self.options.freezing * fall)
            or stage.temperature <= rounding
        )

    def trace(self, chain: Chain) -> dict[str, Array]:
        return {
            f"annealing/{name}": np.array([getattr(stage, name) for stage in chain.stages if stage.samples])
            for name in ("temperature", "mean_energy", "specific_heat", "acceptance")
        }


def usual_sweeps(variables: int) -> int:
    """Each variable needs more moves when there are many, as it must settle against all the others."""
    return 4 + variables * min(max(variables // 8, 1), 4)


def spread(energies: Array) -> float:
    """From the lowest energy to the median. A standard deviation would be set by the worst outlier."""
    finite = energies[energies < np.inf]
    return float(np.median(finite) - finite.min()) if finite.size else 0.0


def resample(chain: Chain, colder: float) -> None:
    """Copy and drop walkers by the weight exp(-(1/T' - 1/T) E), which turns a sample at T into one at T'."""
    lowest = chain.energies.min()
    if lowest == np.inf or colder >= chain.temperature:
        return
    totals = np.cumsum(np.exp((lowest - chain.energies) * (1 / colder - 1 / chain.temperature)))
    comb = (np.arange(totals.size) + chain.rng.random()) / totals.size
    kept = np.searchsorted(totals, comb * totals[-1])
    chain.points, chain.energies = chain.points[kept], chain.energies[kept]
