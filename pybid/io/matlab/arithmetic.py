"""Arithmetic on numbers and tables, by MATLAB's rules. Every number is a 1 × 1 matrix."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.errors import quoted
from pybid.io import limits
from pybid.io.matlab.literals import Cells, read_matrix
from pybid.io.matlab.scanner import Scanner

Value: TypeAlias = Floats | str | Cells

_CONSTANTS = {
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "pi": np.pi,
    "true": 1.0,
    "false": 0.0,
}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def scalar(value: float) -> Floats:
    return np.full((1, 1), float(value))


class Arithmetic:
    """Evaluates as it parses. Inside `[ ]`, where spaces part the elements, `listed` is true."""

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.variables: dict[str, Value] = {}  # a struct's fields are kept as "mpc.bus"
        self.last_literal: tuple[Floats, Sequence[int]] | None = None
        self._depth = 0
        self._ends: list[int] = []  # what `end` stands for in the subscripts being read

    def expression(self, listed: bool = False) -> Floats:
        self._depth += 1
        if self._depth > limits.NESTING:
            what = "levels of brackets"
            limits.check_limit(self._depth, limits.NESTING, what, self.scanner.place())
        value = self._sum(listed)
        if self.scanner.accept(":"):
            value = self._range(value, self._sum(listed))
        self._depth -= 1
        return value

    def dotted_name(self) -> str:
        parts = [self.scanner.name()]
        while self.scanner.accept("."):
            parts.append(self.scanner.name())
        return ".".join(parts)

    def matrix_named(self, name: str) -> Floats:
        value = self.variables.get(name)
        if value is None:
            raise self.scanner.error(
                f"{quoted(name)} is not a number, nor set above; pybid reads tables and "
                "plain arithmetic, and runs no code"
            )
        if not isinstance(value, np.ndarray):
            raise self.scanner.error(f"{name} holds text, where numbers belong")
        return value

    def subscripts(self, name: str) -> tuple[Ints, Ints]:
        """The rows and columns of `name` that follow a `(`, counted from 0."""
        height, width = self.matrix_named(name).shape
        rows = self._subscript(name, height, "row")
        self.scanner.expect(",")
        columns = self._subscript(name, width, "column")
        self.scanner.expect(")")
        self.scanner.count_numbers(len(rows) * len(columns))
        return rows[:, None], columns[None, :]

    def _subscript(self, name: str, size: int, what: str) -> Ints:
        if self.scanner.accept(":"):
            return np.arange(size)
        self._ends.append(size)
        chosen = self.expression().ravel(order="F")
        self._ends.pop()
        self.scanner.count_numbers(chosen.size)
        wrong = chosen[(chosen != np.round(chosen)) | (chosen < 1) | (chosen > size)]
        if wrong.size:
            raise self.scanner.error(f"{name} has no {what} {wrong[0]:g}: it has {size}")
        return chosen.astype(np.intp) - 1

    def _range(self, first: Floats, last: Floats) -> Floats:
        if first.size != 1 or last.size != 1 or not np.isfinite(last - first).all():
            raise self.scanner.error("a range needs one finite number at each end")
        count = max(int(np.floor((last - first).item())) + 1, 0)
        self.scanner.count_numbers(count)
        return first + np.arange(count)[None, :]

    def _sum(self, listed: bool) -> Floats:
        value = self._product(listed)
        while (token := self.scanner.peek()).text in ("+", "-"):
            if listed and token.after_space and not self.scanner.peek(token.end).after_space:
                break  # [1 -2] is two numbers, and [1 - 2] is one
            value = self._apply(self.scanner.take().text, value, self._product(listed))
        return value

    def _product(self, listed: bool) -> Floats:
        value = self._signed(self._power, listed)
        while self.scanner.peek().text in ("*", "/", ".*", "./"):
            value = self._apply(self.scanner.take().text, value, self._signed(self._power, listed))
        return value

    def _signed(self, operand: Callable[[bool], Floats], listed: bool) -> Floats:
        negative = False
        while self.scanner.peek().text in ("+", "-"):
            negative ^= self.scanner.take().text == "-"
        value = operand(listed)
        return self._apply("*", scalar(-1), value) if negative else value

    def _power(self, listed: bool) -> Floats:
        value = self._operand(listed)
        while self.scanner.peek().text in ("^", ".^"):
            operator = self.scanner.take().text
            value = self._apply(operator, value, self._signed(self._operand, listed))
        return value

    def _apply(self, operator: str, left: Floats, right: Floats) -> Floats:
        single = (left.size == 1, right.size == 1)
        if not {"*": any(single), "/": single[1], "^": all(single)}.get(operator, True):
            raise self.scanner.error(
                f"'{operator}' on tables is matrix algebra, which pybid does not read; "
                f"write '.{operator}' to work number by number"
            )
        if not any(single) and left.shape != right.shape:
            raise self.scanner.error(f"the two sides of '{operator}' differ in size")
        self.scanner.count_numbers(max(left.size, right.size))
        return _OPERATORS[operator[-1]](left, right)

    def _operand(self, listed: bool) -> Floats:
        scanner = self.scanner
        token = scanner.peek()
        if token.kind == "number":
            return scalar(float(scanner.take().text.lower().replace("d", "e")))
        if token.kind == "name":
            return self._named(listed)
        if scanner.accept("["):
            self.last_literal = read_matrix(scanner, lambda: self.expression(listed=True))
            return self.last_literal[0]
        if not scanner.accept("("):
            raise scanner.unexpected("a number")
        value = self.expression()
        scanner.expect(")")
        return value

    def _named(self, listed: bool) -> Floats:
        scanner = self.scanner
        name = self.dotted_name()
        if name == "end" and self._ends:
            return scalar(self._ends[-1])
        if name in _CONSTANTS and name not in self.variables:
            return scalar(_CONSTANTS[name])
        if name in _FUNCTIONS and name not in self.variables:
            scanner.expect("(")
            argument = self.expression()
            scanner.expect(")")
            scanner.count_numbers(argument.size)
            return _FUNCTIONS[name](argument)
        matrix = self.matrix_named(name)
        if not (listed and scanner.peek().after_space) and scanner.accept("("):
            return matrix[self.subscripts(name)]
        return matrix
