"""One small grammar for formulas, equations and distributions. Text is parsed, never run."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ipmstan.errors import InputError

MAX_LENGTH = 4000
MAX_NESTING = 60


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """A name, with any levels written after it in square brackets."""

    name: str
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Operation:
    """Two operands and their operator. A leading minus is read as -1 times its operand."""

    operator: str
    left: "Node"
    right: "Node"


Node = Number | Name | Call | Operation

NAME = re.compile(r"[^\W\d][\w.]*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|`[^`]+`|\[[^\[\]]*\]|\*\*|\S")
_BINDING = {"~": 1, "|": 2, "+": 3, "-": 3, "*": 4, "/": 4, ":": 5, "^": 7}
_SIGN_BINDING = 6
_LOOKALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*"})


@contextlib.contextmanager
def explaining(place: str, text: object = None) -> Iterator[None]:
    """Put the place, and the text found there, in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        shown = str(text) if len(str(text)) <= 200 else f"{str(text)[:200]}..."
        raise InputError(
            f"{place}: {error}" if text is None else f'{place}, "{shown}": {error}'
        ) from None


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise InputError(f"this is longer than the limit of {MAX_LENGTH} characters.")
    parser = _Parser(_TOKEN.findall(text.translate(_LOOKALIKES)))
    node = parser.expression(0, 0)
    if parser.upcoming:
        raise InputError(f"did not expect '{parser.upcoming}' here.")
    _check_depth(node)
    return node


def parse_sides(text: str, example: str) -> tuple[Node, Node]:
    """The two sides of a `~`."""
    node = parse(text)
    if not (isinstance(node, Operation) and node.operator == "~"):
        raise InputError(f'expected two sides joined by ~, as in "{example}".')
    return node.left, node.right


def summands(node: Node) -> list[Node]:
    if isinstance(node, Operation) and node.operator == "+":
        return summands(node.left) + summands(node.right)
    return [node]


def plain_name(node: Node) -> str | None:
    return node.name if isinstance(node, Name) and not node.levels else None


def constant(node: Node) -> float | None:
    """The value of a number written with or without a sign."""
    if isinstance(node, Operation) and node.operator == "*" and node.left == Number(-1):
        size = constant(node.right)
        return None if size is None else -size
    return node.value if isinstance(node, Number) else None


def written(node: Node, binding: int = 0) -> str:
    """The node as text, without spaces or needless brackets."""
    if isinstance(node, Number):
        return f"{node.value:.12g}"
    if isinstance(node, Name):
        return node.name + (f"[{','.join(node.levels)}]" if node.levels else "")
    if isinstance(node, Call):
        return f"{node.function}({','.join(map(written, node.arguments))})"
    own = _BINDING[node.operator]
    if node.operator == "*" and node.left == Number(-1):
        text = f"-{written(node.right, _SIGN_BINDING)}"
    else:
        left = written(node.left, own + (node.operator == "^"))
        text = f"{left}{node.operator}{written(node.right, own + 1)}"
    return f"({text})" if own < binding else text


def _check_depth(root: Node) -> None:
    """Long chains of operators nest as deeply as brackets do."""
    layer = [root]
    for _ in range(4 * MAX_NESTING):
        below: list[Node] = []
        for node in layer:
            if isinstance(node, Operation):
                below += [node.left, node.right]
            elif isinstance(node, Call):
                below += node.arguments
        if not below:
            return
        layer = below
    raise InputError(f"this chains more than the limit of {4 * MAX_NESTING} operations.")


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens = ["^" if token == "**" else token for token in reversed(tokens)]

    @property
    def upcoming(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def expression(self, binding: int, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise InputError(f"this is nested deeper than the limit of {MAX_NESTING}.")
        node = self._operand(depth)
        while _BINDING.get(self.upcoming, 0) > binding:
            operator = self._tokens.pop()
            right = self.expression(_BINDING[operator] - (operator == "^"), depth + 1)
            node = Operation(operator, node, right)
        return node

    def _operand(self, depth: int) -> Node:
        if not self._tokens:
            raise InputError("it ends where a name or a number should follow.")
        token = self._tokens.pop()
        if token in ("+", "-"):
            operand = self.expression(_SIGN_BINDING, depth + 1)
            return Operation("*", Number(-1.0), operand) if token == "-" else operand
        if token == "(":
            node = self.expression(0, depth + 1)
            self._close()
            return node
        if _NUMBER.fullmatch(token):
            if not math.isfinite(float(token)):
                raise InputError(f"the number {token} is too large.")
            return Number(float(token))
        if NAME.fullmatch(token) or (len(token) > 2 and token[0] == "`"):
            return self._named(token.strip("`"), depth)
        raise InputError(f"did not expect '{token}' here.")

    def _named(self, name: str, depth: int) -> Node:
        if self.upcoming == "(":
            self._tokens.pop()
            arguments = [] if self.upcoming == ")" else [self.expression(0, depth + 1)]
            while self.upcoming == ",":
                self._tokens.pop()
                arguments.append(self.expression(0, depth + 1))
            self._close()
            return Call(name, tuple(arguments))
        if len(self.upcoming) > 1 and self.upcoming[0] == "[":
            levels = self._tokens.pop()[1:-1].split(",")
            return Name(name, tuple(level.strip().strip("\"'") for level in levels))
        return Name(name)

    def _close(self) -> None:
        if self.upcoming != ")":
            found = f"'{self.upcoming}'" if self.upcoming else "the end"
            raise InputError(f"expected ')' but found {found}.")
        self._tokens.pop()
