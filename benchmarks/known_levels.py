"""Problems with known levels, for the tests and the benchmarks. H = -kinetic d2/dx2 + formula."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Known:
    name: str
    formula: str
    domain: tuple[float, float]
    kinetic: float
    levels: dict[int, float]
    digits: int  # significant digits that the source supports
    source: str
    periodic: bool = False
    smooth: bool = True

    def input(self, states: int | None = None) -> dict[str, Any]:
        system = {
            "domain": list(self.domain),
            "kinetic": self.kinetic,
            "boundary": "periodic" if self.periodic else "dirichlet",
            "states": states or max(self.levels) + 1,
        }
        return {"system": system, "potential": {"formula": self.formula}}

    def rounding(self, index: int) -> float:
        """How far the source's own value for this level may be off."""
        sizes = [abs(level) for level in (self.levels[index], *list(self.levels.values())[:2])]
        return 10.0 ** (1 - self.digits) * max(sizes)


KNOWN = [
    Known("harmonic", "x**2", (-12, 12), 1, {0: 1.0, 1: 3.0, 2: 5.0, 9: 19.0}, 13, "closed form"),
    Known(
        "quartic",
        "x**4",
        (-6, 6),
        1,
        {0: 1.0603620904841828, 1: 3.799673029801394, 2: 7.455697937986739, 3: 11.644745511378161},
        13,
        "a widely quoted value, confirmed with high-order finite elements",
    ),
    Known(
        "sextic_qes",
        "x**6 - 7*x**2",
        (-4.5, 4.5),
        1,
        {0: -2.82842712474619, 2: 2.82842712474619},
        13,
        "closed form",
    ),
    Known(
        "double_well_x4_25x2",
        "x**4 - 25*x**2",
        (-8, 8),
        1,
        {0: -149.2194561, 1: -149.2194561, 40: 75.69072485},
        9,
        "Pryce's test set, ACM TOMS algorithm 789",
        smooth=False,
    ),
    Known(
        "paine_2",
        "1/(x + 0.1)**2",
        (0, 3.141592653589793),
        1,
        {0: 1.5198658211, 1: 4.9433098221, 2: 10.284662645, 100: 10204.071914},
        10,
        "Pryce's test set, ACM TOMS algorithm 789",
    ),
    Known(
        "mathieu_q1",
        "2*cos(2*x)",
        (0, 3.141592653589793),
        1,
        {0: -0.110248816992, 1: 3.917024772998, 2: 9.047739259809, 99: 10000.000050004997},
        11,
        "Matslise's tests",
    ),
    Known(
        "coffey_evans_20",
        "-40*cos(2*x) + 400*sin(2*x)**2",
        (-1.5707963267948966, 1.5707963267948966),
        1,
        {0: 0.0, 1: 77.91619567714397, 2: 151.46277834645664, 5: 220.15422983525997},
        12,
        "Matslise's tests",
    ),
    Known(
        "woods_saxon_l0",
        "-50/(1 + exp((x - 7)/0.6))*(1 - (5/3)/(1 + exp(-(x - 7)/0.6)))",
        (0, 20),
        1,
        {0: -49.457788728, 10: -18.094688282},
        10,
        "Pryce's test set, ACM TOMS algorithm 789",
    ),
    Known(
        "morse_shallow",
        "9*exp(-2*x) - 18*exp(-x)",
        (-4, 50),
        1,
        {0: -6.25, 1: -2.25, 2: -0.25},
        13,
        "Pryce's test set, ACM TOMS algorithm 789",
    ),
    Known(
        "poschl_teller_l4",
        "-20/cosh(x)**2",
        (-25, 25),
        1,
        {0: -16.0, 1: -9.0, 2: -4.0, 3: -1.0},
        13,
        "closed form",
    ),
    Known(
        "soft_coulomb_H",
        "-1/sqrt(1 + x**2)",
        (-40, 40),
        0.5,
        {0: -0.6697771382138},
        13,
        "a widely quoted value, confirmed with high-order finite elements",
    ),
    Known(
        "hydrogen_s",
        "-1/x",
        (0, 150),
        0.5,
        {0: -0.5, 1: -0.125, 2: -0.05555555555555556, 3: -0.03125},
        13,
        "closed form",
        smooth=False,
    ),
    Known(
        "hulthen_0.1",
        "-0.1/expm1(0.1*x)",
        (0, 200),
        0.5,
        {0: -0.45125, 1: -0.08, 2: -0.01680555555555556},
        13,
        "closed form",
        smooth=False,
    ),
    Known(
        "log_well",
        "log(x)",
        (0, 4),
        1,
        {0: 1.1248168097, 24: 385.92821596},
        10,
        "Pryce's test set, ACM TOMS algorithm 789",
        smooth=False,
    ),
    Known(
        "lennard_jones_level",
        "1000*(x**-12.0 - 2*x**-6.0)",
        (0.6, 20),
        1.1111111114814816,
        {0: -811.5192, 1: -507.1696, 2: -287.8379, 6: -0.772493},
        5,
        "LEVEL's sample output",
    ),
    Known(
        "airy_half_line",
        "x",
        (0, 30),
        1,
        {0: 2.338107410459767, 1: 4.087949444130971, 2: 5.520559828095551, 4: 7.944133587120853},
        13,
        "closed form",
    ),
    Known(
        "abs_x",
        "abs(x)",
        (-22, 25),
        1,
        {0: 1.018792971647471, 1: 2.338107410459767, 2: 3.248197582179837, 4: 4.820099211178736},
        13,
        "closed form",
        smooth=False,
    ),
    Known(
        "finite_square_well",
        "where(abs(x) < 1, -25.0, 0.0)",
        (-12, 13),
        1,
        {0: -23.29321450453147, 1: -18.26213863037881, 2: -10.27384620653782},
        13,
        "closed form",
        smooth=False,
    ),
    Known(
        "periodic_mathieu_q5",
        "10*cos(2*x)",
        (0, 3.141592653589793),
        1,
        {1: 2.09946, 2: 7.44911, 3: 16.64822, 6: 36.3609},
        5,
        "Matslise's tests",
        periodic=True,
        smooth=False,
    ),
    Known(
        "transmon_ng0.3_as_ring",
        "-30.02*cos(x)",
        (0, 62.83185307179586),
        4.8,
        {5: -21.843818563389746, 13: -6.175185514910799, 25: 8.013666945525038},
        13,
        "scqubits' test data",
        periodic=True,
        smooth=False,
    ),
]
