"""Parse a sum or a product of thousands of terms, whose tree is too deep for Python's parser to return.

The text is parsed one operation at a time. In a + b + c, the part a + b is parsed and replaced by a
placeholder, and so on. The tree is the one that Python's grammar gives, so the order of rounding is too.
"""

import ast
import keyword
import re
from dataclasses import dataclass

_TOKEN = re.compile(r"\s*(?:(?:\d+\.?\d*|\.\d+)[eE][-+]\d+|[\w.]+|\*\*|//|\S)")
_ADDITIVE, _MULTIPLICATIVE = ("+", "-"), ("*", "/", "//", "%")
_BIND_TIGHTER = ("**", "~", "+", "-")  # than a product does; here + and - are signs


@dataclass
class _Level:
    """Where the current sum and the current product begin, within one pair of brackets."""

    sum_start: int
    product_start: int


def parse_in_parts(source: str) -> ast.expr:
    """Return what `ast.parse` would. A placeholder is a part's index in quotes, which no formula has."""
    if "'" in source or '"' in source:
        raise SyntaxError("quotes")
    tokens: list[str] = []
    parts: list[ast.expr] = []

    def parse_from(start: int) -> None:
        tree = ast.parse("".join(tokens[start:]).strip(), mode="eval").body
        parts.append(_Substitution(parts).visit(tree))
        tokens[start:] = [f" '{len(parts) - 1}' "]

    levels, after_operand = [_Level(0, 0)], False
    for token in _TOKEN.findall(source):
        word, level = token.strip(), levels[-1]
        is_operand = word == ")" or (_is_name_or_number(word) and not keyword.iskeyword(word))
        if after_operand and word in _ADDITIVE:
            parse_from(level.sum_start)
            level.product_start = len(tokens) + 1
        elif after_operand and word in _MULTIPLICATIVE:
            parse_from(level.product_start)
        elif word == "(":
            levels.append(_Level(len(tokens) + 1, len(tokens) + 1))
        elif word == ")":
            levels.pop()
        elif not (is_operand or word in _BIND_TIGHTER):  # a comma, a comparison or a keyword
            level.sum_start = level.product_start = len(tokens) + 1
        tokens.append(token)
        after_operand = is_operand
    parse_from(0)
    return parts[-1]


def _is_name_or_number(word: str) -> bool:
    return word[0] == "." or f"a{word[0]}".isidentifier()


@dataclass
class _Substitution(ast.NodeTransformer):
    """Puts each part in the place of its placeholder."""

    parts: list[ast.expr]

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return self.parts[int(node.value)] if isinstance(node.value, str) else node
