"""The property that defines each variant of annealing."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from qground.optimize import minimize
from qground.optimize.annealing import ANNEALERS
from qground.optimize.annealing.chain import Stage
from qground.optimize.annealing.proposals import PROPOSALS, Trial, leapfrog
from qground.optimize.annealing.rules import ACCEPTANCES, SCHEDULES
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.optimize.errors import InputError
from qground.optimize.objective import Objective

STEADY = {"schedule": "constant", "exchange": "none", "draws": 1, "temperature": 1.0}


def bowl(points):
    return (points**2).sum(axis=-1)


def flat(points):
    return np.zeros(len(points))


def loop(name, function, variables=2, reach=5.0, starts=None, **options):
    high = np.full(variables, reach)
    entry = ANNEALERS[name]
    return entry.method(
        Objective(function, -high, high, EvaluationCounter()), entry.options(**options), starts
    )


def finish(method):
    return drive(method, Run(method.objective.counter), np.random.default_rng(0)).state


def steps(name, temperature_ratio=1.0, **options):
    """Proposed steps from the middle of a range of 1e6, whose first width is 1."""
    starts = np.zeros((10_000, 2))
    method = loop(name, flat, reach=5e5, starts=starts, walkers=10_000, temperature=1, step=1e-6, **options)
    chain = method.start(np.random.default_rng(0))
    chain.stages.append(Stage(temperature_ratio))
    return method.proposal.propose(chain).points


@pytest.mark.parametrize("proposal", PROPOSALS)
def test_metropolis_at_constant_temperature_samples_the_boltzmann_distribution(proposal):
    """The density exp(-x) on [-1, 1] peaks at a bound, so the mirroring is tested too."""
    options = STEADY | {"proposal": proposal, "walkers": 2000, "step": 1.0, "sweeps": 60, "stages": 1}
    chain = finish(loop("anneal", lambda x: x[:, 0], variables=1, reach=1.0, **options))
    assert stats.kstest(chain.points[:, 0], stats.truncexpon(2, loc=-1).cdf).pvalue > 0.002


def test_tsallis_samples_its_own_weight_whatever_the_offset():
    options = STEADY | {"walkers": 4000, "epsilon": 0.5, "sweeps": 80, "stages": 1}
    chain = finish(loop("anneal-generalized", lambda x: bowl(x) + 100, variables=1, **options))
    moments = [integrate.quad(lambda x, k=k: x**k * (1 + x**2 / 2) ** -2, -5, 5)[0] for k in (0, 2)]
    assert np.mean(chain.points**2) == pytest.approx(moments[1] / moments[0], rel=0.08)  # Boltzmann's: 0.5


@pytest.mark.parametrize(("name", "ceilings"), [("threshold", [2.5, 3, 9]), ("deluge", [2, 2, 7])])
def test_threshold_limits_the_rise_and_deluge_the_value(name, ceilings):
    method = loop(name, flat, walkers=3, temperature=2)
    chain = replace(method.start(np.random.default_rng(0)), energies=np.array([0.5, 1, 7]), lowest=0.0)
    rule = ACCEPTANCES[method.options.acceptance]
    assert rule(chain, Trial(chain.points, np.array(ceilings) - 0.01), method.options).all()
    assert not rule(chain, Trial(chain.points, np.array(ceilings) + 0.01), method.options).any()


def test_the_variance_of_classical_moves_is_the_temperature():
    assert stats.kstest(steps("anneal-classical", 0.25).ravel(), stats.norm(0, 0.5).cdf).pvalue > 0.002


def test_a_covariance_shapes_gaussian_moves():
    covariance = [[4, -1.5], [-1.5, 1]]
    assert np.cov(steps("anneal-classical", covariance=covariance).T) == pytest.approx(
        np.array(covariance), rel=0.05
    )


@pytest.mark.parametrize("name", ["anneal-fast", "anneal-generalized"])
def test_fast_moves_are_cauchy_in_the_plane_with_the_temperature_as_scale(name):
    radii = np.sqrt(bowl(steps(name, 0.25)))
    assert stats.kstest(radii, lambda r: 1 - 0.25 / np.hypot(r, 0.25)).pvalue > 0.002


def test_press_redraws_one_variable_within_its_bounds():
    moves = steps("anneal-press")
    assert (np.count_nonzero(moves, axis=1) == 1).all()
    assert stats.kstest(moves.sum(axis=1), stats.uniform(-5e5, 1e6).cdf).pvalue > 0.002


def test_press_stops_after_the_first_stage_with_no_move():
    moved = [stage.accepted > 0 for stage in finish(loop("anneal-press", bowl, freezing=1e-30)).stages]
    assert moved == [True] * (len(moved) - 1) + [False]


def test_corana_holds_each_variable_near_half_acceptance():
    options = STEADY | {"temperature": 1e-3, "stages": 60, "exchange": "rejoin"}
    chain = finish(loop("anneal-corana", lambda x: bowl(x * [1, 30]), **options))
    assert np.mean([stage.acceptance for stage in chain.stages[30:]]) == pytest.approx(0.5, abs=0.07)
    assert chain.widths[0] / chain.widths[1] == pytest.approx(30, rel=0.4)


def test_leapfrog_conserves_energy_to_second_order_and_is_reversible():
    def quartic(x):
        return (x**4).sum(axis=1)

    objective = Objective(
        quartic, np.full(2, -np.inf), np.full(2, np.inf), EvaluationCounter(), jac=lambda x: 4 * x**3
    )
    x, p = np.array([[0.3, -0.8]]), np.array([[1.0, 0.4]])
    ends = [leapfrog(objective, x, p, 0.1 / leaps, leaps) for leaps in (20, 40)]
    coarse, fine = (abs(quartic(end) + bowl(speed) / 2 - quartic(x) - bowl(p) / 2) for end, speed in ends)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.05)
    assert leapfrog(objective, ends[0][0], -ends[0][1], 0.1 / 20, 20)[0] == pytest.approx(x)


@pytest.mark.parametrize(
    ("name", "options", "law"),
    [
        ("anneal-classical", {}, lambda t: 1 / np.log2(t + 1)),
        ("anneal-fast", {}, lambda t: 1 / t),
        ("anneal-generalized", {}, lambda t: 1 / t),
        ("anneal-hybrid", {"rate": 0.3}, lambda t: np.exp(-0.3 * (t - 1))),
        ("anneal-press", {"cooling": 0.95}, lambda t: 0.95 ** (t - 1)),
        ("anneal", {"schedule": "constant"}, lambda t: t**0),
        ("anneal", {"schedule": lambda t: t**-2}, lambda t: 1 / t**2),
    ],
)
def test_the_temperature_follows_its_schedule(name, options, law):
    method = loop(name, bowl, temperature=3, stages=8, draws=1, **options)
    assert method.trace(finish(method))["annealing/temperature"] == pytest.approx(3 * law(np.arange(1, 9)))


def test_the_adaptive_schedule_cools_by_the_spread_of_the_energy():
    """In a bowl of two variables sd(E) = T, so that T / T' = 1 + ln(1 + delta) / 3."""
    method = loop("anneal", bowl, schedule="adaptive", delta=1, temperature=1, stages=30, sweeps=20)
    temperatures = method.trace(finish(method))["annealing/temperature"][3:]
    assert np.mean(temperatures[:-1] / temperatures[1:]) == pytest.approx(1 + np.log(2) / 3, abs=0.02)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_a_free_walk_finds_the_standard_deviation(unit):
    method = loop("anneal-press", lambda x: unit * x[:, 0], variables=1, heating="walk")
    assert method.start(np.random.default_rng(0)).temperature / unit == pytest.approx(10 / 12**0.5, rel=0.1)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_doubling_stops_when_four_moves_in_five_are_accepted(unit):
    """Redrawn x on a slope over L passes at the rate 2 T / L - 2 / (exp(L / T) - 1): 0.8 at T = 0.81 L."""
    method = loop("anneal-press", lambda x: unit * x[:, 0], variables=1, heating="doubling", walkers=2000)
    assert 7.5 < method.start(np.random.default_rng(0)).temperature / unit < 17


def test_it_stops_at_the_first_stage_where_little_thermal_energy_is_left():
    stages = finish(loop("anneal", bowl, variables=4, freezing=1e-4, draws=1, sweeps=20)).stages
    before, last = (
        s.specific_heat * s.temperature / (stages[0].mean_energy - s.mean_energy) for s in stages[-2:]
    )
    assert last <= 1e-4 < before


def test_all_parts_combine():
    for proposal, acceptance, schedule in product(PROPOSALS, ACCEPTANCES, SCHEDULES):
        parts = {"proposal": proposal, "acceptance": acceptance, "schedule": schedule}
        method = loop("anneal", bowl, walkers=32, draws=1, sweeps=2, stages=8, temperature=1, **parts)
        first = method.start(np.random.default_rng(0)).energies.mean()
        assert finish(method).energies.mean() < first, parts


def disorder(order):
    return float(np.abs(order - np.arange(order.size)).sum())


def swap(order, rng):
    pair = rng.choice(order.size, 2, replace=False)
    order[pair] = order[pair[::-1]]
    return order


def test_a_move_of_ones_own_sorts_a_permutation():
    result = minimize(disorder, np.arange(10)[::-1], "anneal", options={"proposal": swap, "stages": 20})
    assert result.x.tolist() == list(range(10))


def test_a_move_that_gives_its_change_in_cost_saves_the_calls_of_f():
    def swap_and_change(order, rng):
        before = disorder(order)
        return swap(order, rng), disorder(order) - before

    calls, options = [], {"proposal": swap_and_change, "max_evaluations": 2500}
    result = minimize(lambda x: calls.append(1) or disorder(x), np.arange(8)[::-1], "anneal", options=options)
    assert (result.fun, disorder(result.x), result.nfev, len(calls)) == (0, 0, 2500, 1)


def test_a_move_of_ones_own_is_held_to_the_bounds():
    options = {"proposal": lambda x, rng: x + rng.choice([-1, 1]), "stages": 5}
    assert minimize(lambda x: x[0], [3], "anneal", bounds=[(-2, 5)], options=options).x.tolist() == [-2]


@pytest.mark.parametrize(
    ("options", "fix"),
    [
        ({"proposal": "gausian"}, "Did you mean 'gaussian'"),
        ({"proposal": swap}, "Give x0"),
        ({"schedule": lambda t: None}, "return T / T0"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"covariance": [[1]]}, "each of 2 variables"),
    ],
)
def test_bad_parts_are_refused_with_the_fix(options, fix):
    with pytest.raises(InputError, match=fix):
        minimize(bowl, None, "anneal-classical", bounds=[(0, 1)] * 2, options=options)
