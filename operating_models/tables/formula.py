"""Model formulas and row conditions in R's notation. They are parsed into trees, and never run as code."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from operating_models.errors import suggest
from operating_models.tables.text import column_key, normal

MATHS = ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos", "floor", "I")
_OUTERMOST = ("factor", "offset", "poly", "ns")
_SYNONYMS = {"C": "factor", "as.factor": "factor", "as.numeric": "I", "ln": "log"}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5, ":": 6, "^": 8}
_BELOW_POWER = 7
"""Only ^ binds more tightly, so that -a^b is -(a^b) and a^b^c is a^(b^c)."""
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[^\W\d][\w.]*)|`(?P<column>[^`]+)`"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|[<>=!]=|[-+*/:^<>&|(),=]))"""
)
_MOST_TOKENS = 400
_MOST_TERMS = 200


class Node(NamedTuple):
    """`kind` is number, text or column, with a `value`; or else an operator or a function, with `parts`."""

    kind: str
    parts: tuple["Node", ...] = ()
    value: Any = None

    def walk(self) -> list["Node"]:
        return [self, *(node for part in self.parts for node in part.walk())]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(node.value for node in self.walk() if node.kind == "column"))

    @property
    def operand(self) -> "Node":
        """What factor(), poly() or ns() is applied to; for any other node, itself."""
        return self.parts[0] if self.kind in ("factor", "poly", "ns") else self

    def __str__(self) -> str:
        if not self.parts:
            return f"{self.value:g}" if self.kind == "number" else self.value
        if self.kind not in _BINDING:
            return f"{'-' if self.kind == 'negative' else self.kind}({', '.join(map(str, self.parts))})"
        return self.kind.join(f"({part})" if part.kind in _BINDING else str(part) for part in self.parts)


Term = tuple[Node, ...]
"""One variable, or an interaction of several."""


@dataclass(frozen=True)
class Formula:
    response: Node | None
    terms: tuple[Term, ...]
    """Main effects first."""
    offsets: tuple[Node, ...]
    intercept: bool

    @property
    def columns(self) -> list[str]:
        nodes = [*([self.response] if self.response else []), *(v for term in self.terms for v in term), *self.offsets]
        return list(dict.fromkeys(column for node in nodes for column in node.columns))


def term_name(term: Term) -> str:
    return ":".join(map(str, term))


def parse_formula(written: str) -> Formula:
    """`response ~ terms`, or terms alone. Raises `ValueError` with a remedy."""
    left, _, right = normal(written).replace("〜", "~").rpartition("~")
    response = _arithmetic(_parse(left)) if left.strip() else None
    tree = _parse(right)
    if any(node.kind == "total" for node in [*tree.walk(), *(response.walk() if response else [])]):
        raise ValueError("total() is only for conditions on rows. Add the totals to the table as a column")
    terms = sorted(_expand(tree), key=len)
    offsets = tuple(term[0].parts[0] for term in terms if len(term) == 1 and term[0].kind == "offset")
    if any(len(term) > 1 and variable.kind == "offset" for term in terms for variable in term):
        raise ValueError("an offset cannot be in an interaction. Add it with +")
    return Formula(response, tuple(t for t in terms if t[0].kind != "offset"), offsets, _has_intercept(tree))


def parse_condition(written: str) -> Node:
    condition = _arithmetic(_parse(normal(written)))
    if condition.kind not in (*COMPARISONS, "&", "|") or not condition.columns:
        raise ValueError(f"'{written}' is not a condition on columns. Write it like hooks >= 1000")
    return condition


def _parse(written: str) -> Node:
    tokens, place, written = [], 0, written.strip()
    while place < len(written):
        match = _TOKEN.match(written, place)
        if not match:
            raise ValueError(f"'{written[place:].strip()}' cannot be read. Put an unusual column name in `backticks`")
        kind, place = str(match.lastgroup), match.end()
        tokens.append((kind, "^" if match[kind] == "**" else match[kind]))
    if len(tokens) > _MOST_TOKENS:
        raise ValueError("it is too long. Use fewer terms")
    tokens = [("end", "the end"), *reversed(tokens)]

    def take(sign: str) -> bool:
        if found := tokens[-1] == ("sign", sign):
            tokens.pop()
        return found

    def unexpected(wanted: str, found: str) -> ValueError:
        return ValueError(f"'{written}' needs {wanted} before {found}. Put a column name with spaces in `backticks`")

    def closed(node: Node) -> Node:
        if not take(")"):
            raise unexpected("a closing bracket", tokens[-1][1])
        return node

    def argument() -> Node:
        if tokens[-2:] in ([("sign", "="), ("name", word)] for word in ("df", "degree")):
            del tokens[-2:]
        return expression(0)

    def operand() -> Node:
        if take("("):
            return closed(expression(0))
        if take("-"):
            return Node("negative", (expression(_BELOW_POWER),))
        kind, text = tokens.pop()
        if kind == "name" and take("("):
            parts = [argument()]
            while take(","):
                parts.append(argument())
            return closed(_call(text, tuple(parts)))
        if kind in ("name", "column"):
            return Node("column", value=column_key(text))
        if kind in ("number", "text"):
            return Node(kind, value=float(text) if kind == "number" else text[1:-1])
        raise unexpected("a column or a number", text)

    def expression(least: int) -> Node:
        node = operand()
        while tokens[-1][0] == "sign" and _BINDING.get(tokens[-1][1], 0) > least:
            sign = tokens.pop()[1]
            node = Node(sign, (node, expression(_BELOW_POWER if sign == "^" else _BINDING[sign])))
        return node

    tree = expression(0)
    if len(tokens) > 1:
        raise unexpected("an operator, such as + or ==,", tokens[-1][1])
    return tree


def _call(name: str, parts: tuple[Node, ...]) -> Node:
    name = re.sub(r"^(np|numpy)\.", "", name)
    name = _SYNONYMS.get(name, name)
    if name == "Q" and [part.kind for part in parts] == ["text"]:
        return Node("column", value=column_key(parts[0].value))
    if name not in (known := (*MATHS, *_OUTERMOST, "total")):
        raise ValueError(f"{name}() is not a known function. {suggest(name, known).rstrip('.')}")
    if name in ("poly", "ns"):
        if len(parts) != 2 or parts[1].kind != "number" or parts[1].value not in range(1, 21):
            raise ValueError(f"{name}() takes a column and a whole number up to 20, as in {name}(depth, 3)")
    elif name != "total" and len(parts) != 1:
        raise ValueError(f"{name}() takes one argument")
    return Node(name, tuple(map(_arithmetic, parts)))


def _arithmetic(tree: Node) -> Node:
    for node in tree.walk():
        if node.kind in (":", *_OUTERMOST):
            raise ValueError(f"{node} can only be a term on the right of ~")
    return tree


def _expand(node: Node) -> list[Term]:
    if node.kind == "|":
        raise ValueError("random effects are not supported. Use a fixed effect, as in factor(vessel)")
    if node.kind == "^" and node.parts[1].kind == "number":
        terms = base = _expand(node.parts[0])
        if len(base) == 1:
            raise ValueError(f"^ crosses terms, as in (a + b)^2. For a power write I({node})")
        for _ in range(int(min(node.parts[1].value, len(base))) - 1):
            terms = _distinct(terms + [a + b for a in terms for b in base])
        return terms
    if node.kind in ("+", "-", "*", ":", "/"):
        left, right = map(_expand, node.parts)
        if node.kind == "-":
            return [term for term in left if set(term) not in map(set, right)]
        if node.kind == "/":
            return _distinct(left + [sum(left, ()) + term for term in right])
        crossed = [] if node.kind == "+" else [a + b for a in left for b in right]
        return _distinct(([] if node.kind == ":" else left + right) + crossed)
    if str(node) in ("0", "1", "-(1)") and not node.columns:
        return []
    if node.kind in (*_BINDING, "negative") or not node.columns:
        raise ValueError(f"{node} is not a term. Put arithmetic on columns inside I()")
    return [(node,)]


def _distinct(terms: list[Term]) -> list[Term]:
    found: dict[frozenset[Node], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    if len(found) > _MOST_TERMS:
        raise ValueError(f"it has more than {_MOST_TERMS} terms. Use fewer interactions")
    return list(found.values())


def _has_intercept(node: Node) -> bool:
    if node.kind in ("+", "-"):
        removed = Node("number", value=1.0) == node.parts[1] if node.kind == "-" else not _has_intercept(node.parts[1])
        return _has_intercept(node.parts[0]) and not removed
    return node.kind != "negative" and node != Node("number", value=0.0)
