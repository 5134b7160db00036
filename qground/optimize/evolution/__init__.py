"""Evolution: a population breeds, and the fitter survive."""

from qground.optimize.entry import Entry

EVOLUTION: dict[str, Entry] = {}
