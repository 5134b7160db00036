"""Evolution: a population breeds, and the fitter survive."""

from qground.optimize.entry import Entry
from qground.optimize.evolution.binary import BinaryGa, BinaryOptions
from qground.optimize.evolution.real import (
    EvolutionaryProgramming,
    EvolutionStrategy,
    ProgrammingOptions,
    StrategyOptions,
)

EVOLUTION = {
    "binary-ga": Entry(BinaryOptions, BinaryGa),
    "evolutionary-programming": Entry(ProgrammingOptions, EvolutionaryProgramming),
    "evolution-strategy": Entry(StrategyOptions, EvolutionStrategy),
}
