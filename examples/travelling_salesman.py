"""The travelling salesman: annealing with a move of one's own, and a GA on the ordinal code.

Run as `python examples/travelling_salesman.py [FOLDER]`. Both annealers cool geometrically, so they
differ only in the acceptance rule: Metropolis's or Tsallis's. All three get the same number of evaluations.

On 150 towns the annealers end within 2% of each other, and neither is always ahead. The GA's tours are
5 to 8 times as long: changing one entry of an ordinal code changes many of the towns after it.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qground.optimize import minimize

STAGES, POPULATION = 50, 50


def layouts(count, rng):
    """Towns in the unit square, as complex numbers."""
    even = rng.random((count, 2))
    clustered = rng.uniform(0.1, 0.9, (8, 2))[rng.integers(8, size=count)] + rng.normal(0, 0.04, (count, 2))
    return {"even": even @ [1, 1j], "clustered": clustered @ [1, 1j]}


def length(tours, towns):
    path = towns[tours.astype(int)]
    return np.abs(path - np.roll(path, 1, axis=-1)).sum(axis=-1)


def reversal(towns):
    """Return the 2-opt move: a-b...c-d becomes a-c...b-d, so four edges give the change in length."""

    def move(tour, rng):
        first, last = sorted(1 + int(fraction * (tour.size - 1)) for fraction in rng.random(2))
        a, b, c, d = (towns[int(tour[place % tour.size])] for place in (first - 1, first, last, last + 1))
        tour[first : last + 1] = tour[last : first - 1 : -1]
        return tour, abs(a - c) + abs(b - d) - abs(a - b) - abs(c - d)

    return move


def anneal(towns, method, evaluations):
    options = {"proposal": reversal(towns), "schedule": "geometric", "cooling": 0.92, "epsilon": 0.01}
    options |= {"temperature": 1 / np.sqrt(towns.size), "stages": STAGES, "sweeps": evaluations // STAGES}
    return minimize(length, np.arange(towns.size), method, args=(towns,), options=options).x.astype(int)


def decode(codes):
    """Each entry of a code is an index, from 0, into the towns not yet visited."""
    tours = codes.copy()
    for place in range(codes.shape[1] - 2, -1, -1):
        tours[:, place + 1 :] += tours[:, place + 1 :] >= tours[:, place, None]
    return tours


def evolve(towns, evaluations, rng):
    """Run the GA: mutate every code, double their number by crossover, and keep the better half."""
    choices, places = np.arange(towns.size, 0, -1), np.arange(towns.size)
    codes = rng.integers(choices, size=(POPULATION, towns.size))
    for _ in range(evaluations // (2 * POPULATION)):
        mutated = rng.integers(towns.size, size=POPULATION)
        codes[np.arange(POPULATION), mutated] = rng.integers(choices[mutated])
        cuts = rng.integers(1, towns.size, (POPULATION, 1))
        codes = np.vstack([codes, np.where(places < cuts, codes, rng.permutation(codes))])
        codes = codes[np.argsort(length(decode(codes), towns))[:POPULATION]]
    return decode(codes[:1])[0]


def main(folder="outputs", count=150, evaluations=200_000):
    figure, rng, lengths = Figure(figsize=(9, 6.4), layout="constrained"), np.random.default_rng(0), {}
    for row, (layout, towns) in zip(figure.subplots(2, 3), layouts(count, rng).items(), strict=True):
        tours = {name: anneal(towns, f"anneal-{name}", evaluations) for name in ("classical", "generalized")}
        tours["GA"] = evolve(towns, evaluations, rng)
        lengths[layout] = {name: float(length(tour, towns)) for name, tour in tours.items()}
        for axes, (name, tour) in zip(row, tours.items(), strict=True):
            path = towns[np.append(tour, tour[0])]
            axes.plot(path.real, path.imag, ".-", linewidth=0.8, markersize=4)
            axes.set(title=f"{layout}, {name}: {lengths[layout][name]:.2f}", aspect=1, xticks=[], yticks=[])
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "travelling_salesman.png", dpi=120)
    return lengths


if __name__ == "__main__":
    for layout, lengths in main(*sys.argv[1:2]).items():
        print(f"{layout:10}", ", ".join(f"{name} {value:.2f}" for name, value in lengths.items()))
