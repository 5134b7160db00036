"""Random problems with known levels, whose features are very narrow or very far away."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gamma

LINE = [-np.inf, np.inf]


@dataclass
class Known:
    given: dict
    levels: list
    uncertainty: float  # of those levels


def width_and_place(rng, farthest=1e8):
    """A width from 1e-9 to 1, at a distance of at most 1e10 widths."""
    width = 10 ** rng.uniform(-9, 0)
    return width, float(rng.choice([-1, 1]) * 10 ** rng.uniform(-1, np.log10(min(farthest, 1e10 * width))))


def count_below(energy, edges, potentials, kinetics, walls):
    """The levels below an energy, by the transfer matrices of the layers and Sturm's count of nodes."""
    slope = np.inf if walls else np.sqrt(kinetics[0] * (potentials[0] - energy))  # c psi' / psi
    nodes, inner = 0, slice(None) if walls else slice(1, -1)
    for width, v, c in zip(np.diff(edges), potentials[inner], kinetics[inner], strict=True):
        k = np.sqrt(abs(energy - v) / c) + 1e-150
        if energy > v:
            phase = np.arctan2(1, slope / (c * k)) + k * width
            nodes, t = nodes + int(phase // np.pi), np.tan(k * width)
            slope = c * k / t if np.isinf(slope) else (slope - c * k * t) / (1 + slope * t / (c * k))
        else:
            t = np.tanh(k * width)
            psi = 1 + slope * t / (c * k)
            nodes, slope = (
                nodes + (psi < 0),
                c * k / t if np.isinf(slope) or t == 1 else (slope + c * k * t) / psi,
            )
    return nodes + (not walls and slope < -np.sqrt(kinetics[-1] * (potentials[-1] - energy)))


def layered(wells, masses, states, domain=LINE):
    """Each well is (start, stop, V), and each of the `masses` (start, stop, c). Elsewhere V = 0 and c = 1."""
    walls = domain is not LINE
    edges = np.unique([end for layer in wells + masses for end in layer[:2]] + (domain if walls else []))
    middles = (edges[1:] + edges[:-1]) / 2 if walls else np.r_[-np.inf, (edges[1:] + edges[:-1]) / 2, np.inf]
    potentials = sum(v * ((a < middles) & (middles < b)) for a, b, v in wells)
    kinetics, kinetic = np.ones(middles.size), "1"
    for a, b, c in masses:
        kinetics[(a < middles) & (middles < b)], kinetic = c, f"where({a!r} < x < {b!r}, {c!r}, {kinetic})"
    levels, top = [], 1e6 if walls else -1e-30
    for level in range(min(states, count_below(top, edges, potentials, kinetics, walls))):
        low, high = potentials.min(), top
        while low < (middle := (low + high) / 2) < high and high - low > 1e-20:
            above = count_below(middle, edges, potentials, kinetics, walls) > level
            low, high = (low, middle) if above else (middle, high)
        levels.append(middle)
    formula = " + ".join(f"{v!r}*({a!r} < x < {b!r})" for a, b, v in wells)
    system = {"domain": domain, "kinetic": kinetic, "states": len(levels)}
    return Known(
        {"system": system, "potential": {"formula": formula}}, levels, 1e-13 * max(1, *np.abs(levels))
    )


def thin_layer(rng):
    """A thin well or barrier, in a wide well or between walls."""
    width, place = width_and_place(rng)
    left, right = rng.uniform(0.5, 4, 2).tolist()
    layer = (place, place + width, float(rng.choice([-1, -1, 1]) * 10 ** rng.uniform(-2, 0.7) / width))
    if rng.random() < 0.4:
        return layered([layer], [], int(rng.integers(1, 4)), [place - 3 * left, place + 3 * right])
    return layered([(place - left, place + right, -rng.uniform(3, 30)), layer], [], int(rng.integers(1, 4)))


def thin_mass(rng):
    width, place = width_and_place(rng)
    left, right = rng.uniform(1, 4, 2).tolist()
    c = width * 10 ** rng.uniform(-0.5, 2) if rng.random() < 0.7 else 10 ** rng.uniform(-2, 2)
    well = (place - left, place + right, -rng.uniform(3, 30))
    return layered([well], [(place, place + width, c)], int(rng.integers(1, 4)))


def far_layer(rng):
    """A square well far from the origin, with or without a rival there."""
    width, place = width_and_place(rng)
    wells = [(place, place + width, -(10 ** rng.uniform(-0.5, 1)) / width)]
    wells += [(-1.0, 1.0, -rng.uniform(1, 10))] * (rng.random() < 0.7)
    return layered(wells, [], int(rng.integers(1, 3)))


def far_smooth_well(rng):
    """Poschl-Teller wells -s (s + 1) / (w cosh(x / w))^2, whose ground level is -(s / w)^2."""
    width, place = width_and_place(rng)
    place += np.copysign(60, place) * (width > 1e-8)
    rate, rival = 10 ** rng.uniform(0, 1), rng.uniform(0.8, 3)
    s = rate * width if rng.random() < 0.5 else rng.uniform(1, 3)
    formula, levels = (
        f"-{s * (s + 1) / width**2!r}/cosh((x - {float(place)!r})/{width!r})^2",
        [-((s / width) ** 2)],
    )
    if abs(place) > 50:
        formula, levels = f"{formula} - {rival * (rival + 1)!r}/cosh(x)^2", [min(*levels, -(rival**2))]
    return Known(
        {"system": {"domain": LINE, "kinetic": 1}, "potential": {"formula": formula}},
        levels,
        -1e-14 * levels[0],
    )


def pole_level(power):
    """The ground level of -psi'' - |x|^-power psi, as a power series that must vanish far away."""

    def far_value(energy):
        x = 26 / np.sqrt(-energy)
        terms = {(0, 0): np.longdouble(1)}  # of x^(2 j + (2 - power) k)
        for total in range(1, 130):
            for j in range(total + 1):
                k, n = total - j, 2 * j + (2 - power) * (total - j)
                source = energy * x**2 * terms.get((j - 1, k), 0) + x ** (2 - power) * terms.get(
                    (j, k - 1), 0
                )
                terms[j, k] = -source / (n * (n - 1))
        return float(sum(terms.values()))

    # exp(-a |x|) gives an upper bound, which is within a few percent.
    rate = (2 ** (power - 1) * power * gamma(1 - power)) ** (1 / (2 - power))
    bound = rate**2 - (2 * rate) ** power * gamma(1 - power)
    return brentq(far_value, 1.15 * bound, bound, xtol=1e-14)


POLE_LEVELS = {}


def shifted_pole(rng):
    """-A |x - a|^-power, or a Coulomb pole at the end of a half line. Scaling gives the level."""
    width, place = width_and_place(rng)
    if rng.random() < 0.3:
        system = {"domain": [place, np.inf], "kinetic": 1}
        formula, level = f"-{2 / width!r}/(x - {place!r})", -1 / width**2
    else:
        power, system = float(rng.choice([0.3, 0.5, 0.7, 0.9])), {"domain": LINE, "kinetic": 1}
        if power not in POLE_LEVELS:
            POLE_LEVELS[power] = pole_level(power)
        formula = f"-{width ** (power - 2)!r}*abs(x - {place!r})^-{power}"
        level = POLE_LEVELS[power] / width**2
    return Known({"system": system, "potential": {"formula": formula}}, [level], -1e-11 * level)


KINDS = [thin_layer, thin_mass, far_layer, far_smooth_well, shifted_pole]


def draw(seed):
    return KINDS[seed % len(KINDS)](np.random.default_rng(seed))
