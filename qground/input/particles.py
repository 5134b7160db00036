"""[interaction], and [potential] kind = "nuclei"."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat

from qground.input.functions import number
from qground.input.isotopes import isotope_mass
from qground.input.problem import check_states
from qground.input.schema import number_or_formula
from qground.input.source import GivenPotential, Setting
from qground.optimize.errors import InputError, located, suggestion
from qground.optimize.options import Options, shown
from qground.problems.particles import Contact, Interaction, Nuclei, SoftCoulomb
from qground.problems.problem import Problem
from qground.problems.units import Units, factor

Number = Annotated[float | str, BeforeValidator(number_or_formula)]


class NucleiKeys(Options):
    """V = -sum Z e^2 / sqrt((x - R)^2 + softening^2). The nuclei repel each other by the same law."""

    positions: list[Number] = Field(
        min_length=1, max_length=200, description="R: numbers, or constant formulas."
    )
    charges: list[Number] | None = Field(None, description="Z of each nucleus; 1 by default.")
    softening: PositiveFloat | None = Field(None, description="1 bohr by default.")
    masses: list[Number] | None = Field(
        None, description="Numbers or isotopes, for frequencies and dynamics."
    )


class ContactKeys(Options):
    strength: Number = Field(description="g, in energy times length; negative attracts.")


class SoftCoulombKeys(Options):
    electrons: int = Field(2, ge=1, le=100, description="How many.")
    theory: Literal["exact", "lda"] = Field(
        "exact", description="Two electrons exactly, or closed shells by LDA."
    )
    spin: Literal["singlet", "triplet"] = Field("singlet", description="Of two exact electrons.")
    softening: PositiveFloat | None = Field(
        None, description="That of the nuclei by default, or else 1 bohr."
    )
    strength: Number = Field(1.0, description="A factor on the repulsion.")


def read_nuclei(given: Mapping[str, Any], setting: Setting) -> GivenPotential:
    keys, units = NucleiKeys.parse(given, "[potential]"), setting.units
    if units.angular or setting.periodic:
        raise InputError(
            '[potential] kind = "nuclei": they lie on a line, not on a ring. Use a formula there.'
        )
    for name, values in (("charges", keys.charges), ("masses", keys.masses)):
        if values is not None and len(values) != len(keys.positions):
            raise InputError(
                f"[potential] {name}: {len(values)} for {len(keys.positions)} positions. Give one for each."
            )
    positions = [number(place, "[potential] positions", setting.parameters) for place in keys.positions]
    charges = keys.charges or [1.0] * len(positions)
    start, stop = setting.domain or (-math.inf, math.inf)
    if not all(start <= place <= stop for place in positions):
        raise InputError(
            f"[potential] positions = {shown(positions)}: not all are in the domain. Widen [system] domain."
        )
    nuclei = Nuclei(
        tuple(positions),
        tuple(number(charge, "[potential] charges", setting.parameters) for charge in charges),
        keys.softening or units.atomic_length,
        tuple(_inertia(mass, setting) for mass in keys.masses) if keys.masses else None,
        units.hartree * units.atomic_length,
    )
    resolved = {"kind": "nuclei", **vars(keys), "charges": charges, "softening": nuclei.softening}
    return GivenPotential(nuclei.one_electron_energy, resolved, domain=(start, stop), nuclei=nuclei)


def _inertia(given: float | str, setting: Setting) -> float:
    """A mass over hbar^2, in the input's energy and length."""
    with located("[potential] masses"):
        if isinstance(given, str) and given not in setting.parameters:
            mass = isotope_mass(given) * factor("u", setting.units.mass)
        else:
            mass = setting.parameters[given] if isinstance(given, str) else given
        if not mass > 0:
            raise InputError(f"{shown(given)} is not positive. Give each nucleus a mass above zero.")
    return mass / (2 * setting.units.unit_kinetic)


def read_interaction(
    given: Mapping[str, Any], problem: Problem, setting: Setting
) -> tuple[Problem, dict[str, Any]]:
    """The problem with its interaction, and the table with its defaults filled in."""
    keys = dict(given)
    kind = keys.pop("kind", None)
    if not isinstance(kind, str) or kind not in READERS:
        cause = "kind: it is missing" if kind is None else f"kind = {shown(kind)}: unknown kind"
        raise InputError(f"[interaction] {cause}. {suggestion(str(kind), READERS)}")
    if problem.states > 1:
        raise InputError(
            f"[system] states = {problem.states}: only the ground state is found with an interaction. Set 1."
        )
    if problem.bloch_phase:
        raise InputError("[system] bloch_phase: interacting states are real. Leave it out.")
    interaction, resolved = READERS[kind](keys, problem, setting)
    problem = replace(problem, interaction=interaction)
    return problem.with_nuclei(problem.nuclei) if problem.nuclei else problem, {"kind": kind, **resolved}


def _read_contact(
    given: Mapping[str, Any], problem: Problem, setting: Setting
) -> tuple[Interaction, dict[str, Any]]:
    keys = ContactKeys.parse(given, "[interaction]")
    return Contact(number(keys.strength, "[interaction] strength", setting.parameters)), vars(keys)


def _read_electrons(
    given: Mapping[str, Any], problem: Problem, setting: Setting
) -> tuple[Interaction, dict[str, Any]]:
    keys, units = SoftCoulombKeys.parse(given, "[interaction]"), setting.units
    if problem.periodic or units.angular:
        raise InputError(
            '[interaction] kind = "soft-coulomb": it reaches too far for a ring. Use other ends.'
        )
    softening = keys.softening or (problem.nuclei.softening if problem.nuclei else units.atomic_length)
    strength = number(keys.strength, "[interaction] strength", setting.parameters)
    electrons = SoftCoulomb(
        keys.electrons, keys.theory, keys.spin, softening, strength, units.atomic_length, units.hartree
    )
    if keys.electrons == 1:
        raise InputError(
            "[interaction] electrons = 1: it has nothing to interact with. Leave [interaction] out."
        )
    if keys.theory == "lda":
        _check_lda(electrons, problem, units)
    elif keys.electrons != 2:
        raise InputError(
            f"[interaction] electrons = {keys.electrons}: the exact theory covers two. "
            'For a larger even number, use theory = "lda".'
        )
    _check_room(electrons, problem)
    return electrons, {**vars(keys), "softening": softening}


def _check_room(electrons: SoftCoulomb, problem: Problem) -> None:
    """A fixed grid must have as many one-particle states as the electrons fill."""
    orbitals = 2 if electrons.spin == "triplet" else electrons.electrons // 2
    try:
        check_states(problem, orbitals, "[interaction]")
    except InputError:
        raise InputError(
            f"[grid]: it is too small for the {orbitals} orbitals that the electrons fill. "
            "Make it larger, or leave it out."
        ) from None


def _check_lda(electrons: SoftCoulomb, problem: Problem, units: Units) -> None:
    electron = units.unit_kinetic / units.electron_mass
    if electrons.electrons % 2:
        fault = f"electrons = {electrons.electrons}: LDA here is for closed shells. Give an even number"
    elif electrons.spin != "singlet":
        fault = 'spin = "triplet": LDA here is for closed shells. Use theory = "exact"'
    elif not math.isclose(electrons.softening, electrons.bohr, rel_tol=1e-6):
        fault = (
            f"softening = {electrons.softening:g}: the LDA was fitted for 1 bohr. "
            f'Set softening = {electrons.bohr:.9g} in this table, or use theory = "exact"'
        )
    elif electrons.strength not in (0, 1):
        fault = f'strength = {electrons.strength:g}: the LDA was fitted for 1. Use theory = "exact"'
    elif callable(problem.kinetic) or not math.isclose(problem.kinetic, electron, rel_tol=1e-6):
        fault = 'theory = "lda": it was fitted for the electron\'s mass. Leave out [system] mass and kinetic'
    else:
        return
    raise InputError(f"[interaction] {fault}.")


READERS = {"contact": _read_contact, "soft-coulomb": _read_electrons}
