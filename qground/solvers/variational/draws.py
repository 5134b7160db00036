"""The control `random`: independent random draws of all parameters, of which the best is kept."""

from dataclasses import dataclass

import numpy as np

from qground.solvers.variational.search import NO_GAIN, Search, SearchState

DRAWS = 32  # in a batch; enough to make the batch's own price small
MIN_ROUNDS = 8  # so that a few unlucky draws do not end the run


@dataclass(kw_only=True)
class DrawsState(SearchState):
    batches: int = 0
    last_gain: int = 0  # the last round that lowered the energy noticeably
    last_energy: float = np.inf  # after that round


class RandomDraws(Search):
    """A round has a batch for each number of terms. The run ends when its later half has gained nothing."""

    def first_state(self, rng: np.random.Generator) -> DrawsState:
        self.first_guesses(state := DrawsState(rng=rng))
        return state

    def step(self, state: DrawsState) -> None:
        sizes = self.ansatz.sizes
        self.levels(state, self.ansatz.guesses(state.rng, DRAWS, sizes[state.batches % len(sizes)], None))
        state.batches += 1
        rounds, left = divmod(state.batches, len(sizes))
        if left or (self.spends_all_work and state.energy.point is not None):
            return
        if state.energy.value < state.last_energy - NO_GAIN * self.tolerance(state):
            state.last_gain, state.last_energy = rounds, state.energy.value
        state.done = state.converged = rounds >= max(MIN_ROUNDS, 2 * state.last_gain)
