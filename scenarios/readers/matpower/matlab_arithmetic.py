"""Evaluates the arithmetic that case files hold. Anything else is refused, never guessed at."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.readers.matpower.matlab_text import MatlabError, count_lines

Array = NDArray[np.float64]
"""A MATLAB value, which is always two-dimensional."""

MOST_COMPUTED_NUMBERS = 1_000_000
CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
CONSTANTS |= {"true": 1.0, "false": 0.0}
FUNCTIONS = {"sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log}
FUNCTIONS |= {"sin": np.sin, "cos": np.cos, "tan": np.tan}
FUNCTIONS |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
FILLS = {"zeros": 0.0, "ones": 1.0}
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}

_TOKEN = re.compile(
    r"\[[^\[\]]*\]|(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
    r"|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\.[*/^]|\S"
)
# In a matrix, `1 -2` is two numbers, while `1 - 2` and `1 * 2` are one.
_SPACED_OPERATOR = re.compile(r"\s*(\.?[*/^]|:)\s*|\s*([-+])\s+")


class Matrix(NamedTuple):
    """A MATLAB value, with the lines of the file on which it was written."""

    values: Array
    lines: list[int]
    """The line number of each row."""


def evaluate(text: str, line: int, lookup: Callable[[str], Array | None]) -> Matrix:
    """Give the value of the expression `text`, or raise `MatlabError`.

    `line` is the line on which it starts. `lookup` gives a variable's value, or None if there is no
    such variable.
    """
    if text.startswith("[") and text.endswith("]") and text.count("[") == 1:
        return _literal(text[1:-1], line, lookup)
    parser = MatlabParser(text, line, lookup)
    values = parser.expression()
    parser.expect("")
    return Matrix(values, [line] * len(values))


def _literal(text: str, line: int, lookup: Callable[[str], Array | None]) -> Matrix:
    rows: list[list[float]] = []
    lines: list[int] = []
    for row, at in _rows(text, line):
        try:
            numbers = list(map(float, row.replace(",", " ").split()))
        except ValueError:
            numbers = _computed_row(row, at, lookup)
        if rows and len(numbers) != len(rows[0]):
            raise MatlabError(
                f"this row has {len(numbers)} numbers, and the first, on line {lines[0]}, has "
                f"{len(rows[0])}. Give every row the same number",
                at,
            )
        rows.append(numbers)
        lines.append(at)
    return Matrix(np.array(rows) if rows else np.empty((0, 0)), lines)


def _rows(text: str, line: int) -> Iterator[tuple[str, int]]:
    for written in text.split("\n"):
        for row in written.split(";"):
            if row.strip():
                yield row, line
            line += count_lines(row)
        line += 1


def _computed_row(row: str, line: int, lookup: Callable[[str], Array | None]) -> list[float]:
    numbers: list[float] = []
    joined = _SPACED_OPERATOR.sub(lambda match: match[1] or match[2], " ".join(row.split()))
    entry = ""
    for character in joined + " ":
        if character not in " ," or entry.count("(") > entry.count(")"):
            entry += character
        elif entry:
            values = evaluate(entry, line, lookup).values
            if len(values) != 1 or len(numbers) > MOST_COMPUTED_NUMBERS:
                raise MatlabError(f'"{entry}" is not a number. Write the matrix out', line)
            numbers += values[0].tolist()
            entry = ""
    if entry:
        raise MatlabError("a bracket is not closed in this row", line)
    return numbers


class MatlabParser:
    """A recursive-descent evaluator, with one method for each level of MATLAB's precedence."""

    def __init__(self, text: str, line: int, lookup: Callable[[str], Array | None]) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text))]
        self.line = line
        self.lookup = lookup
        self.ends: list[int] = []

    def refusal(self, what: str) -> MatlabError:
        """Give the error that says that `what` cannot be evaluated."""
        return MatlabError(f"cannot evaluate {what}. Write out the numbers instead", self.line)

    def take(self, *choices: str) -> str | None:
        """Consume and give the next token if it is one of `choices`, and otherwise give None."""
        return self.tokens.pop() if self.tokens and self.tokens[-1] in choices else None

    def expect(self, token: str) -> None:
        """Consume `token`, or raise an error. The empty token marks the end of the text."""
        if self.take(token) is None:
            raise self.refusal(f'"{self.tokens[-1][:40]}" here')

    def expression(self) -> Array:
        """Evaluate a sum, or a range such as `1:5`."""
        first = self.sum()
        if not self.take(":"):
            return first
        last = self.sum()
        if first.size != 1 or last.size != 1 or not abs(last - first) < MOST_COMPUTED_NUMBERS:
            raise self.refusal("this range")
        return first + np.arange(np.floor(last.item() - first.item()) + 1)

    def sum(self) -> Array:
        """Evaluate products joined by `+` and `-`."""
        value = self.product()
        while operator := self.take("+", "-"):
            value = self.combine(operator, value, self.product())
        return value

    def product(self) -> Array:
        """Evaluate powers joined by `*`, `/`, `.*` and `./`."""
        value = self.signed(self.power)
        while operator := self.take("*", "/", ".*", "./"):
            value = self.combine(operator, value, self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Array]) -> Array:
        """Evaluate `operand`, and apply any signs that stand before it."""
        if sign := self.take("+", "-"):
            return self.signed(operand) * (-1 if sign == "-" else 1)
        return operand()

    def power(self) -> Array:
        """Evaluate atoms joined by `^` and `.^`."""
        value = self.atom()
        while operator := self.take("^", ".^"):
            value = self.combine(operator, value, self.signed(self.atom))
        return value

    def combine(self, operator: str, left: Array, right: Array) -> Array:
        """Apply an operator entry by entry. Matrix algebra is refused."""
        single = left.size == 1, right.size == 1
        by_entry = {"*": any(single), "/": single[1], "^": all(single)}
        if not by_entry.get(operator, any(single) or left.shape == right.shape):
            raise self.refusal(f'"{operator}" between these matrices')
        return OPERATORS[operator[-1]](left, right)

    def atom(self) -> Array:
        """Evaluate a number, a name, a matrix literal or an expression in brackets."""
        token = self.tokens.pop()
        if token == "(":
            value = self.expression()
            self.expect(")")
            return value
        if len(token) > 1 and token.startswith("["):
            return _literal(token[1:-1], self.line, self.lookup).values
        if token.lstrip(".")[:1].isdecimal():
            return np.array([[float(token.lower().replace("d", "e"))]])
        return self.named(token)

    def named(self, name: str) -> Array:
        """Evaluate the variable, constant or function call that begins with `name`."""
        if name == "end" and self.ends:
            return np.array([[float(self.ends[-1])]])
        if (value := self.lookup(name)) is not None:
            return value[self.subscripts(value)] if self.tokens[-1] == "(" else value
        if name in CONSTANTS:
            return np.array([[CONSTANTS[name]]])
        if name in FUNCTIONS and self.tokens[-1] == "(":
            return FUNCTIONS[name](self.atom())
        if name in FILLS and self.take("("):
            return self.filled(FILLS[name])
        raise self.refusal(f'"{name}"' if name else "a statement that ends early")

    def filled(self, value: float) -> Array:
        """Read `rows, columns)` as the size of a matrix that holds one value."""
        sizes = [self.expression()]
        self.expect(",")
        sizes.append(self.expression())
        self.expect(")")
        shape = [int(size.item()) for size in sizes if size.size == 1 and 0 <= size < np.inf]
        if len(shape) < 2 or max(shape[0], 1) * max(shape[1], 1) > MOST_COMPUTED_NUMBERS:
            raise self.refusal("a matrix of this size")
        return np.full(shape, value)

    def subscripts(self, matrix: Array) -> Any:
        """Read `(rows, columns)` as an index into `matrix`."""
        self.expect("(")
        rows = self.subscript(matrix.shape[0])
        self.expect(",")
        columns = self.subscript(matrix.shape[1])
        self.expect(")")
        return np.ix_(rows, columns)

    def subscript(self, size: int) -> NDArray[np.intp]:
        """Read one subscript into a dimension of length `size`, and give its indices from 0."""
        if self.take(":"):
            return np.arange(size)
        self.ends.append(size)
        chosen = self.expression().ravel(order="F")
        self.ends.pop()
        if not np.isin(chosen, np.arange(1, size + 1)).all():
            raise self.refusal("a subscript outside the matrix")
        # This also catches a mask of `true`s, which would otherwise select the first entry.
        if len(set(chosen)) < len(chosen):
            raise self.refusal("a repeated subscript")
        return chosen.astype(np.intp) - 1
