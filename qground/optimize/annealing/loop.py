"""The loop of simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), on many walkers at once."""

import math
from dataclasses import replace

import numpy as np

from qground.optimize.annealing.chain import Chain, Stage
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.annealing.proposals import PROPOSALS, Trial, UserMove
from qground.optimize.annealing.rules import ACCEPTANCES, EXCHANGES, FREEZING_SCHEDULES, SCHEDULES
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.optimize.objective import EPSILON, Objective
from qground.optimize.options import shown
from qground.optimize.starts import spread

SWEEPS_IN_A_STEP = 32  # keeps a step short, so that a run can be interrupted or saved
DEFAULT_STAGES = 100  # ends a schedule that cools too slowly to freeze
TRIAL_MOVES, MIN_TRIAL_SWEEPS = 200, 4  # enough to measure sd(E) or an acceptance rate to a few percent
MIN_FIRST_TEMPERATURE = 30  # times the resolution, so that some cooling happens before the run stops
DOUBLINGS_BELOW, MAX_DOUBLINGS = 10, 20  # `doubling` tries T from about sd(E) / 1000 to 1000 sd(E)
HOT_ACCEPTANCE = 0.8  # the customary sign that T is high enough for walkers to cross all barriers
MIN_SPECIFIC_HEAT = 0.5  # that of one variable in a harmonic well; walkers that do not move measure 0


class Annealing:
    """Walkers that sample exp(-E / T) while T falls."""

    def __init__(self, objective: Objective, options: AnnealingOptions, starts: Array | None = None) -> None:
        self.objective, self.options, self.starts = objective, options, starts
        proposal = UserMove if callable(options.proposal) else PROPOSALS[options.proposal]
        self.proposal = proposal(objective, options)
        self.sweeps = options.sweeps or self.proposal.default_sweeps()
        self.stages = options.stages or (
            math.inf if options.schedule in FREEZING_SCHEDULES else DEFAULT_STAGES
        )
        self.trial_sweeps = max(math.ceil(TRIAL_MOVES / options.walkers), MIN_TRIAL_SWEEPS)

    def start(self, rng: np.random.Generator) -> Chain:
        points, energies = self.proposal.first_walkers(rng, self.starts)
        widths = self.proposal.first_widths()
        chain = Chain(
            rng=rng, points=points, energies=energies, widths=widths, counts=np.zeros((widths.size, 2))
        )
        self._heat(chain)
        return chain

    def step(self, chain: Chain) -> Chain:
        stage = chain.stages[-1]
        if not self._sample(chain, self.sweeps - stage.moves // self.options.walkers):
            return chain
        stuck = self.options.stop_when_stuck and not stage.accepted
        finished = stuck or len(chain.stages) >= self.stages or self._frozen(chain)
        if finished or not (next_temperature := self._cool(chain)):
            chain.done, chain.converged = True, stage.samples > 0
        else:
            self._exchange(chain, next_temperature)
            chain.stages.append(Stage(next_temperature))
        return chain

    def _heat(self, chain: Chain) -> None:
        chain.stages = [Stage(self.options.temperature or self._first_temperature(chain))]

    def _sample(self, chain: Chain, left: int) -> bool:
        """Make some of the sweeps that are `left` at this temperature, and return whether that was all."""
        energies = np.array([self._sweep(chain) for _ in range(min(left, SWEEPS_IN_A_STEP))])
        chain.stages[-1].add(energies[energies < np.inf])
        return left <= SWEEPS_IN_A_STEP

    def _accepted(self, chain: Chain, trial: Trial) -> Array:
        return ACCEPTANCES[self.options.acceptance](chain, trial, self.options)

    def _exchange(self, chain: Chain, next_temperature: float) -> None:
        EXCHANGES[self.options.exchange](chain, next_temperature, self.objective.counter)

    def _sweep(self, chain: Chain, adapt: bool = True) -> Array:
        """Try one move for each walker, and return the energies that they then have."""
        trial = self.proposal.propose(chain)
        chain.lowest = self.objective.counter.value
        accepted = self._accepted(chain, trial)
        np.copyto(chain.points, trial.points, where=accepted[:, None])
        chain.energies = np.where(accepted, trial.energies, chain.energies)
        if adapt:
            self.proposal.adapt(chain, accepted)
        chain.sweep += 1
        chain.stages[-1].moves += accepted.size
        chain.stages[-1].accepted += int(np.count_nonzero(accepted))
        return chain.energies

    def _cool(self, chain: Chain) -> float:
        """Return the next stage's temperature."""
        schedule, t = self.options.schedule, len(chain.stages) + 1
        ratio = schedule(t) if callable(schedule) else SCHEDULES[schedule](t, chain, self.options)
        if not (isinstance(ratio, int | float | np.number) and 0 <= ratio < math.inf):
            raise InputError(f"schedule({t}) = {shown(ratio)}: return T / T0, a number from 0 up.")
        return float(chain.stages[0].temperature * ratio)

    def _frozen(self, chain: Chain) -> bool:
        """Test whether the remaining thermal energy, var(E) / T = C T, is negligible.

        It is compared with the fall in mean energy. That counts as at most T0 for each variable,
        because one outlier can inflate the first mean.
        """
        first, stage = chain.stages[0], chain.stages[-1]
        fall = min(first.mean_energy - stage.mean_energy, first.temperature * self.objective.low.size)
        rounding = EPSILON * max(abs(stage.mean_energy), EPSILON * first.temperature)
        negligible = self.objective.resolution or self.options.freezing * fall
        return self._thermal_energy(chain) <= negligible or stage.temperature <= rounding

    def _thermal_energy(self, chain: Chain) -> float:
        return max(chain.stages[-1].specific_heat, MIN_SPECIFIC_HEAT) * chain.temperature

    def _first_temperature(self, chain: Chain) -> float:
        """Find T0 as the option `heating` says. If f seems constant, try a random walk, and then use 1."""
        heating = {"spread": lambda c: spread(c.energies), "walk": self._walk, "doubling": self._doubling}
        found = max(heating[self.options.heating](chain), MIN_FIRST_TEMPERATURE * self.objective.resolution)
        return found or self._walk(chain) or 1.0

    def _walk(self, chain: Chain) -> float:
        """Return sd(E) along a walk that accepts every move. The walkers themselves do not move."""
        scale = spread(chain.energies) or abs(float(np.nan_to_num(chain.energies.min(), posinf=0))) or 1.0
        walk = replace(chain, stages=[Stage(scale)])  # leapfrog needs some temperature for its momenta
        seen: list[float] = []
        for walk.sweep in range(self.trial_sweeps):
            walk.points, walk.energies, _ = self.proposal.propose(walk)
            seen.extend(walk.energies[walk.energies < np.inf])
        return float(np.std(seen)) if seen else 0.0

    def _doubling(self, chain: Chain) -> float:
        """Double T until most moves are accepted, which may never happen if f is often not finite."""
        coldest = (self._walk(chain) or 1.0) / 2**DOUBLINGS_BELOW
        for doublings in range(MAX_DOUBLINGS):
            chain.stages = [Stage(coldest * 2**doublings)]
            for _ in range(self.trial_sweeps):
                self._sweep(chain, adapt=False)
            if chain.stages[0].acceptance >= HOT_ACCEPTANCE:
                break
        return chain.temperature

    def trace(self, chain: Chain) -> dict[str, Array]:
        return {
            f"annealing/{name}": np.array([getattr(stage, name) for stage in chain.stages if stage.samples])
            for name in ("temperature", "mean_energy", "specific_heat", "acceptance")
        }
