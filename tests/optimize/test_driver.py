import numpy as np

from qground.optimize.driver import History, Run, State, Tally, drive


class Countdown:
    """Each step is two evaluations, and lowers the value by one."""

    def __init__(self, tally, fail_with=None):
        self.tally, self.fail_with = tally, fail_with

    def start(self, rng):
        return State(rng=rng)

    def step(self, state):
        if self.fail_with and self.tally.evaluations == 6:
            raise self.fail_with
        self.tally.require(2)
        self.tally.record(2, -self.tally.evaluations / 2)
        state.done = self.tally.evaluations == 20
        return state


def run(tally, fail_with=None, **limits):
    return drive(Countdown(tally, fail_with), Run(tally), np.random.default_rng(0), **limits)


def test_a_run_ends_when_the_method_is_done():
    ended = run(Tally())
    assert (ended.stop, ended.tally.value) == ("finished", -9)
    assert [row[0] for row in ended.history.rows] == list(range(2, 21, 2))


def test_budgets_are_never_exceeded():
    ended = run(Tally(7))
    assert (ended.stop, ended.tally.evaluations) == ("max_evaluations", 6)
    assert run(Tally(), max_seconds=0.0).stop == "max_seconds"


def test_an_interruption_keeps_the_best_so_far():
    ended = run(Tally(), KeyboardInterrupt)
    assert (ended.stop, ended.tally.value) == ("interrupted", -2)


def test_a_long_history_is_thinned_but_keeps_its_ends():
    history = History()
    for step in range(50_001):
        history.add((step, 0.0, 0.0))
    steps = [row[0] for row in history.rows]
    assert len(steps) <= 4096
    assert (steps[0], steps[-1]) == (0, 50_000)
    assert len(set(np.diff(steps[:-1]))) == 1
