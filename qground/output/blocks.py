"""The blocks of a summary: headings, paragraphs and tables. Each can be written as text and as HTML."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Literal


@dataclass(frozen=True)
class Block(ABC):
    """A part of a summary. One that is `report_only` is left out of the shorter text for the terminal."""

    report_only: bool = field(default=False, kw_only=True)

    @abstractmethod
    def as_lines(self) -> list[str]:
        """Return the lines of plain text."""

    @abstractmethod
    def as_html(self) -> str:
        """Return the HTML, in which all text is escaped."""


@dataclass(frozen=True)
class Heading(Block):
    """The start of a section of the report."""

    text: str
    report_only: bool = field(default=True, kw_only=True)

    def as_lines(self) -> list[str]:
        return [printable(self.text)]

    def as_html(self) -> str:
        return tag("h2", self.text)


@dataclass(frozen=True)
class Paragraph(Block):
    """Sentences, each on its own line. `style` is a class in style.css."""

    lines: Sequence[str]
    style: Literal["", "aside", "numbers", "good", "bad"] = ""

    def as_lines(self) -> list[str]:
        return [printable(line) for line in self.lines if line]

    def as_html(self) -> str:
        return "".join(tag("p", line, self.style) for line in self.lines if line)


@dataclass(frozen=True)
class Table(Block):
    """Rows of text, of which the first holds the headings, and lines of notes directly below them."""

    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def as_lines(self) -> list[str]:
        """The first column is flush left and the others are flush right. No cell is ever cut."""
        rows = [[printable(cell) for cell in row] for row in self.rows]
        first, *widths = (max(map(len, column)) for column in zip_longest(*rows, fillvalue=""))
        lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows]
        return lines + Paragraph(self.notes).as_lines()

    def as_html(self) -> str:
        """A table that is wider than the screen scrolls by itself."""
        rows = "".join(
            f"<tr>{''.join(tag('td' if number else 'th', cell) for cell in row)}</tr>"
            for number, row in enumerate(self.rows)
        )
        return f'<div class="wide" tabindex="0"><table>{rows}</table></div>{Paragraph(self.notes).as_html()}'


def as_text(blocks: Iterable[Block]) -> str:
    """Return the blocks as plain text, with a blank line between them."""
    paragraphs = (block.as_lines() for block in blocks if not block.report_only)
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def tag(name: str, text: str, style: str = "") -> str:
    """Return an HTML element that holds this text, which is never taken for markup."""
    opening = f'{name} class="{style}"' if style else name
    escaped = html.escape(printable(text, keep="\n\t"))
    return f"<{opening}>{escaped}</{name}>"


def printable(text: str, keep: str = "") -> str:
    """Spell out control characters, which could command a terminal, or hide or reverse text on a page."""
    return "".join(each if each.isprintable() or each in keep else ascii(each)[1:-1] for each in text)
