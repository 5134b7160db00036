"""Seeded noise raises nothing but InputError, and never drops a row silently."""

import os
import random
from contextlib import suppress

import numpy as np
import pytest

from qground.input.document import read_document
from qground.input.formula import Formula
from qground.input.table import read_table
from qground.optimize.errors import InputError

SEEDS = range(int(os.environ.get("FUZZ_SEEDS", 3)))
TABLE_PIECES = [
    *"0123456789.,;|\t\n\r \"'#!%@&-+eEdD*()/=_\x00\x1a\u2212\u00a0\u00c5\u00b2\u0663\ufeff",
    *[
        "nan",
        "inf",
        "1e999",
        "1e308",
        "-1e308",
        "1.0-100",
        "1,234",
        "#N/A",
        "r V\n",
        "0 1\n",
        "\n\n",
        "9" * 400,
    ],
]
FORMULA_PIECES = [
    *"xxa12.+-*/^%()(),<>=&|~[]'\"\\#:@ \n\x00\u2212\u00b2\u201c\u03c0\ud800",
    *[
        "**",
        "exp(",
        "where(",
        "min(",
        "np.",
        "pi",
        "inf",
        "1e308",
        "1j",
        "9" * 5000,
        " if ",
        " else ",
        "not ",
    ],
    *["lambda", "__class__", "0", "True", "f'{x}'"],
]


def mutated(text, pieces, rng):
    for _ in range(rng.choice([0, 1, 1, 2, 5, 20])):
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice([*pieces, ""]) + text[place + rng.choice([0, 0, 1, 4]) :]
    return text


def random_table(rng):
    width, separator = rng.choice([1, 2, 2, 2, 3, 4, 6]), rng.choice([" ", ",", ";", "\t", ", ", "|"])
    rows = [
        [f"{i + j / 8:g}" if j % 2 == 0 else f"{rng.gauss(0, 99):.{rng.randrange(4)}f}" for j in range(width)]
        for i in range(rng.choice([0, 1, 2, 3, 4, 9]))
    ]
    return "".join(separator.join(row) + "\n" for row in [list("rVabcd"[:width])] * rng.randrange(2) + rows)


@pytest.mark.parametrize("seed", SEEDS)
def test_tables(seed, tmp_path):
    rng, path, accepted = random.Random(seed), tmp_path / "table", 0
    for _ in range(400):
        text = mutated(random_table(rng) + random_table(rng) * (rng.random() < 0.2), TABLE_PIECES, rng)
        content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "utf-16-be", "cp1252"]), "replace")
        path.write_bytes(rng.randbytes(rng.randrange(40)) if rng.random() < 0.05 else content)
        columns = rng.choice([None, None, None, (1, 2), ("r", "V"), (3, "1"), ("", 2)])
        lines = rng.choice([None, None, None, (rng.randrange(5), rng.randrange(12))])
        with suppress(InputError):
            table = read_table(path, columns=columns, lines=lines)
            assert len(table.x) == len(table.values) == len(table.line_numbers) > 0
            assert np.isfinite([table.x, table.values]).all()
            accepted += 1
    assert accepted > 20


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mistyped_row_is_never_dropped_silently(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "table"
    for _ in range(200):
        separator = rng.choice(" ,;\t")
        rows = [f"{1 + i / 4:.2f}{separator}{(i - 3) ** 2 + 0.5:.2f}" for i in range(8)]
        line = rng.choice([0, 1, 4, 6, 7])
        place = rng.randrange(len(rows[line]))
        rows[line] = (
            rows[line][:place] + rng.choice("Ol.,;-e ?\t\"'") + rows[line][place + rng.randrange(2) :]
        )
        path.write_text("\n".join(rows))
        with suppress(InputError):
            table = read_table(path)
            assert len(table.x) == 8 or f"line {line + 1} " in " ".join(table.notes), rows[line]


@pytest.mark.parametrize("seed", SEEDS)
def test_formulas(seed):
    rng, x, accepted = random.Random(seed), np.linspace(-2, 2, 5), 0
    for _ in range(1500):
        text = rng.choice(["", "a*x^4 - 25*x^2", "where(abs(x) < 1, -a, 0)", "np.exp(-x**2/2) / (1 + 2^3)"])
        with suppress(InputError):
            assert Formula(mutated(text, FORMULA_PIECES, rng), {"a": 1.5})(x).shape == x.shape
            accepted += 1
    assert accepted > 100


@pytest.mark.parametrize("seed", SEEDS)
def test_input_files(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "input.toml"
    text = '[system]\ndomain = [-5, 5]\n[potential]\nformula = "x^2"\n'
    for _ in range(200):
        path.write_bytes(mutated(text, [*TABLE_PIECES, *"[]{}\u201c\u201d\\"], rng).encode())
        with suppress(InputError):
            assert read_document(str(path))
