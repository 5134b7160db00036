"""Every minimiser with its default options on four functions: the table in docs/minimisers.md.

Run as `python -m benchmarks.minimisers [NAME ...]`.
"""

import math
import sys
from statistics import median

from qground.optimize import minimize
from qground.optimize.registry import MINIMISERS

SEEDS, BUDGET = range(5), 50_000
WELLS = [(2.1, 3.3, 0.8), (-3.2, 2.4, 0.9), (-1.9, -3.5, 1.0), (3.4, -2.2, 0.7)]


def bowl(x):
    """Tilted, with curvatures in the ratio 100."""
    return (x[0] + x[1] - 1) ** 2 + 100 * (x[0] - x[1] - 2) ** 2


def rosenbrock(x):
    return (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2


def four_wells(x):
    return 1 - sum(depth * math.exp(-((x[0] - a) ** 2) - (x[1] - b) ** 2) for a, b, depth in WELLS)


def rastrigin(x):
    return sum(z**2 + 10 - 10 * math.cos(2 * math.pi * z) for z in (x - 1.234).tolist())


# Each has the minimum 0, and is searched on [-5, 5] in this many variables.
PROBLEMS = {
    "bowl": (bowl, 2),
    "Rosenbrock": (rosenbrock, 2),
    "four wells": (four_wells, 2),
    "Rastrigin, 5 variables": (rastrigin, 5),
}


def cell(method, f, variables, goal=1e-4):
    """How many seeds got below the goal, and the median of the evaluations that they had used by then."""
    costs = []
    for seed in SEEDS:
        values = []

        def watched(x, values=values):
            values.append(f(x))
            if values[-1] < goal:
                raise StopIteration
            return values[-1]

        try:
            minimize(
                watched,
                None,
                method,
                bounds=[(-5, 5)] * variables,
                seed=seed,
                options={"max_evaluations": BUDGET},
            )
        except StopIteration:
            costs.append(len(values))
    return f"{len(costs)}: {median(costs):,.0f}" if costs else "0"


def main(methods):
    print(f"| method | {' | '.join(PROBLEMS)} |\n|---|{'---|' * len(PROBLEMS)}")
    for method in methods or MINIMISERS:
        print(f"| `{method}` | {' | '.join(cell(method, *problem) for problem in PROBLEMS.values())} |")


if __name__ == "__main__":
    main(sys.argv[1:])
