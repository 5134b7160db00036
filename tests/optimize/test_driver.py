import numpy as np

from qground.optimize.driver import EvaluationCounter, History, Run, State, drive


class Countdown:
    """Each step is two evaluations, and lowers the value by one."""

    def __init__(self, counter, fail_with=None):
        self.counter, self.fail_with = counter, fail_with

    def start(self, rng):
        return State(rng=rng)

    def step(self, state):
        if self.fail_with and self.counter.evaluations == 6:
            raise self.fail_with
        self.counter.require(2)
        self.counter.record(2, -self.counter.evaluations / 2)
        state.done = self.counter.evaluations == 20
        return state


def run(counter, fail_with=None, **limits):
    return drive(Countdown(counter, fail_with), Run(counter), np.random.default_rng(0), **limits)


def test_a_run_ends_when_the_method_is_done():
    ended = run(EvaluationCounter())
    assert (ended.stop, ended.counter.value) == ("finished", -9)
    assert [row[0] for row in ended.history.rows] == list(range(2, 21, 2))


def test_budgets_are_never_exceeded():
    ended = run(EvaluationCounter(7))
    assert (ended.stop, ended.counter.evaluations) == ("max_evaluations", 6)
    assert run(EvaluationCounter(), max_seconds=0.0).stop == "max_seconds"


def test_an_interruption_keeps_the_best_so_far():
    ended = run(EvaluationCounter(), KeyboardInterrupt)
    assert (ended.stop, ended.counter.value) == ("interrupted", -2)


def test_a_long_history_is_thinned_but_keeps_its_ends():
    history = History()
    for step in range(50_001):
        history.add((step, 0.0, 0.0))
    steps = [row[0] for row in history.rows]
    assert len(steps) <= 4096
    assert (steps[0], steps[-1]) == (0, 50_000)
    assert len(set(np.diff(steps[:-1]))) == 1
