"""The control `quench`: an annealer's own moves from its own starts, at zero temperature."""

from qground.optimize.annealing.chain import Chain
from qground.optimize.annealing.loop import MIN_SPECIFIC_HEAT, Annealing
from qground.optimize.annealing.proposals import Trial
from qground.optimize.arrays import Array


class Quench(Annealing):
    """Only downhill moves are accepted. The schedule still runs, since it sets the widths of the moves."""

    heating = False

    def _heat(self, chain: Chain) -> None:
        """The search for T0 may move the walkers, so it follows the annealer's own rule."""
        self.heating = True
        super()._heat(chain)
        self.heating = False

    def _accepted(self, chain: Chain, trial: Trial) -> Array:
        return super()._accepted(chain, trial) if self.heating else trial.energies <= chain.energies

    def _exchange(self, chain: Chain, next_temperature: float) -> None:
        """Nothing is resampled by thermal weights. With `rejoin`, trapped walkers still move to the best."""
        if self.options.exchange != "resample":
            super()._exchange(chain, next_temperature)

    def _thermal_energy(self, chain: Chain) -> float:
        """The walkers' spread is not thermal, so the schedule alone ends the run."""
        return MIN_SPECIFIC_HEAT * chain.temperature
