"""A page, built from top to bottom. Every text passes through `_tag`, so none is ever taken for markup."""

import html
from base64 import b64encode
from collections.abc import Iterable, Sequence
from importlib.resources import files

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    def __init__(self, title: str) -> None:
        self.title = title
        self._parts = [_tag("h1", title)]

    def heading(self, text: str) -> None:
        self._parts.append(_tag("h2", text))

    def paragraph(self, text: str, look: str = "") -> None:
        """`look` is a class in style.css: "aside", "good" or "bad"."""
        self._parts.append(_tag("p", text, look))

    def items(self, texts: Iterable[str]) -> None:
        self._parts.append(f"<ul>{''.join(_tag('li', text) for text in texts)}</ul>")

    def facts(self, facts: Iterable[tuple[str, str]]) -> None:
        self._parts.append(f"<dl>{''.join(_tag('dt', name) + _tag('dd', text) for name, text in facts)}</dl>")

    def table(self, rows: Sequence[Sequence[str]]) -> None:
        """The first row is the heading. A table that is wider than the screen scrolls by itself."""
        lines = (
            f"<tr>{''.join(_tag('td' if number else 'th', cell) for cell in row)}</tr>"
            for number, row in enumerate(rows)
        )
        self._parts.append(f'<div class="wide" tabindex="0"><table>{"".join(lines)}</table></div>')

    def code(self, text: str, folded_under: str = "") -> None:
        block = _tag("pre", text)
        self._parts.append(
            f"<details>{_tag('summary', folded_under)}{block}</details>" if folded_under else block
        )

    def figure(self, png: bytes, description: str) -> None:
        source = f"data:image/png;base64,{b64encode(png).decode()}"
        self._parts.append(f'<figure><img alt="{_escaped(description)}" src="{source}"></figure>')

    def html(self) -> str:
        lines = [
            "<!DOCTYPE html>",
            '<html lang="en">',
            '<head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            _tag("title", self.title),
            f"<style>\n{files('qground.output').joinpath('style.css').read_text()}</style></head>",
            "<body><main>",
            *self._parts,
            "</main></body></html>\n",
        ]
        return "\n".join(lines)


def _tag(name: str, text: str, look: str = "") -> str:
    opening = f'{name} class="{look}"' if look else name
    return f"<{opening}>{_escaped(text)}</{name}>"


def _escaped(text: str) -> str:
    """Control characters, which could hide or reverse the text around them, are spelt out."""
    plain = (each if each.isprintable() or each in "\n\t" else ascii(each)[1:-1] for each in text)
    return html.escape("".join(plain))
