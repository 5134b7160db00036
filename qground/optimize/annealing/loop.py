"""The annealing loop. Each variant is a choice of proposal, acceptance rule and schedule."""

import math
from dataclasses import replace

import numpy as np

from qground.optimize.annealing.chain import Chain, Stage
from qground.optimize.annealing.jumps import JumpsAndDifferences
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.annealing.proposals import (
    Cauchy,
    Coordinate,
    Gaussian,
    Leapfrog,
    OwnMove,
    Proposal,
    Redraw,
)
from qground.optimize.annealing.rules import ACCEPTANCES, EXCHANGES, FREEZING_SCHEDULES, SCHEDULES
from qground.optimize.annealing.starts import spread
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.optimize.objective import EPSILON, Objective
from qground.optimize.options import shown

PROPOSALS: dict[str, type[Proposal]] = {
    "jumps": JumpsAndDifferences,
    "gaussian": Gaussian,
    "cauchy": Cauchy,
    "leapfrog": Leapfrog,
    "redraw": Redraw,
    "coordinate": Coordinate,
}
SWEEPS_IN_A_STEP = 32
TRIAL_MOVES = 200  # to judge a first temperature by
USUAL_STAGES = 100


class Annealing:
    """Walkers that sample exp(-E / T) while T falls."""

    def __init__(self, objective: Objective, options: AnnealingOptions, starts: Array | None = None) -> None:
        self.objective, self.options, self.starts = objective, options, starts
        self.proposal = (OwnMove if callable(options.proposal) else PROPOSALS[options.proposal])(
            objective, options
        )
        self.sweeps = options.sweeps or self.proposal.usual_sweeps()
        self.stages = options.stages or (math.inf if options.schedule in FREEZING_SCHEDULES else USUAL_STAGES)
        self.trial_sweeps = max(math.ceil(TRIAL_MOVES / options.walkers), 4)

    def start(self, rng: np.random.Generator) -> Chain:
        points, energies = self.proposal.first_walkers(rng, self.starts)
        widths = self.proposal.first_widths()
        chain = Chain(
            rng=rng, points=points, energies=energies, widths=widths, counts=np.zeros((widths.size, 2))
        )
        heat = {"spread": self._spread, "walk": self._walk, "doubling": self._doubling}[self.options.heating]
        found = (
            self.options.temperature or max(heat(chain), 30 * self.objective.resolution) or self._walk(chain)
        )
        chain.stages = [Stage(found or 1.0)]
        return chain

    def step(self, chain: Chain) -> Chain:
        stage = chain.stages[-1]
        left = self.sweeps - stage.moves // self.options.walkers
        energies = np.array([self._sweep(chain) for _ in range(min(left, SWEEPS_IN_A_STEP))])
        stage.add(energies[energies < np.inf])
        if left > SWEEPS_IN_A_STEP:
            return chain
        stuck = self.options.stop_when_stuck and not stage.accepted
        if (
            stuck
            or len(chain.stages) >= self.stages
            or self._frozen(chain)
            or not (colder := self._cool(chain))
        ):
            chain.done, chain.converged = True, stage.samples > 0
        else:
            EXCHANGES[self.options.exchange](chain, colder, self.objective.counter)
            chain.stages.append(Stage(colder))
        return chain

    def _sweep(self, chain: Chain, adapt: bool = True) -> Array:
        """Offer each walker one move, and return the energies that they then have."""
        offer = self.proposal.propose(chain)
        chain.lowest = self.objective.counter.value
        accepted = ACCEPTANCES[self.options.acceptance](chain, offer, self.options)
        np.copyto(chain.points, offer.points, where=accepted[:, None])
        chain.energies = np.where(accepted, offer.energies, chain.energies)
        if adapt:
            self.proposal.adapt(chain, accepted)
        chain.sweep += 1
        chain.stages[-1].moves += accepted.size
        chain.stages[-1].accepted += int(np.count_nonzero(accepted))
        return chain.energies

    def _cool(self, chain: Chain) -> float:
        """The next stage's temperature."""
        schedule, t = self.options.schedule, len(chain.stages) + 1
        warmth = schedule(t) if callable(schedule) else SCHEDULES[schedule](t, chain, self.options)
        if not (isinstance(warmth, int | float | np.number) and 0 <= warmth < math.inf):
            raise InputError(f"schedule({t}) = {shown(warmth)}: return T / T0, a number from 0 up.")
        return float(chain.stages[0].temperature * warmth)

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

    def _spread(self, chain: Chain) -> float:
        return spread(chain.energies)

    def _walk(self, chain: Chain) -> float:
        """sd(E) along a walk that accepts everything. The walkers themselves stay where they are."""
        scale = spread(chain.energies) or abs(float(np.nan_to_num(chain.energies.min(), posinf=0))) or 1.0
        walk = replace(chain, stages=[Stage(scale)])  # leapfrog needs some temperature for its momenta
        seen: list[float] = []
        for walk.sweep in range(self.trial_sweeps):
            walk.points, walk.energies, _ = self.proposal.propose(walk)
            seen.extend(walk.energies[walk.energies < np.inf])
        return float(np.std(seen)) if seen else 0.0

    def _doubling(self, chain: Chain) -> float:
        """Double T, from far below sd(E), until 80% of moves pass. Where f is not finite they never may."""
        coldest = (self._walk(chain) or 1.0) / 2**10
        for doublings in range(20):
            chain.stages = [Stage(coldest * 2**doublings)]
            for _ in range(self.trial_sweeps):
                self._sweep(chain, adapt=False)
            if chain.stages[0].acceptance >= 0.8:
                break
        return chain.temperature

    def trace(self, chain: Chain) -> dict[str, Array]:
        return {
            f"annealing/{name}": np.array([getattr(stage, name) for stage in chain.stages if stage.samples])
            for name in ("temperature", "mean_energy", "specific_heat", "acceptance")
        }
