"""The statements of a case file: assignments, and MATPOWER's names for columns."""

from collections.abc import Sequence

import numpy as np

from pybid.data.errors import InputError, quoted
from pybid.io.matlab.arithmetic import Arithmetic, Value, scalar
from pybid.io.matlab.columns import INDEX_FUNCTIONS
from pybid.io.matlab.literals import BETWEEN_ROWS, read_cells
from pybid.io.matlab.scanner import Scanner, unquote


class Script:
    """The values that a file sets, and the lines that set them."""

    def __init__(self, text: str, where: str) -> None:
        self._scanner = Scanner(text, where)
        self._arithmetic = Arithmetic(self._scanner)
        self._starts: dict[str, int] = {}
        self._row_starts: dict[str, Sequence[int]] = {}
        self.variables = self._arithmetic.variables
        self.outputs: list[str] = []  # what its function returns, if it declares one
        with np.errstate(all="ignore"):  # a NaN is refused later, if it is ever used
            self._read()

    def place(self, name: str, row: int | None = None) -> str:
        rows = self._row_starts.get(name, ())
        start = rows[row] if row is not None and row < len(rows) else self._starts.get(name)
        return self._scanner.where if start is None else self._scanner.place(start)

    def _read(self) -> None:
        scanner = self._scanner
        ended = False
        while True:
            scanner.skip(BETWEEN_ROWS)
            token = scanner.peek()
            if not token.text:
                return
            if token.text in (",", ";", "\n"):
                scanner.take()
                continue
            if token.text in ("end", "endfunction", "return"):
                scanner.take()
                ended = True
            elif ended:
                raise scanner.error("there is more code after the case's end", token.start)
            elif token.text == "function" and not (self.outputs or self.variables):
                self._declaration()
            elif scanner.accept("define_constants"):
                for columns in INDEX_FUNCTIONS.values():
                    self.variables.update({name: scalar(at) for name, at in columns.items()})
            elif token.text == "[":
                self._column_names(token.start)
            else:
                self._assignment(token.start)
            if scanner.peek().text not in (";", ",", "\n", ""):
                raise scanner.unexpected("the end of the statement")

    def _refusal(self, start: int) -> InputError:
        statement = self._scanner.text[start : start + 80].partition("\n")[0].strip()
        return self._scanner.error(
            f"can't read the statement {quoted(statement)}: pybid reads tables and plain "
            "arithmetic, and runs no code; load the case in MATPOWER and write it with savecase",
            start,
        )

    def _names(self, start: int) -> list[str]:
        scanner = self._scanner
        scanner.expect("[")
        names = []
        while not scanner.accept("]"):
            token = scanner.take()
            if token.kind != "name" and token.text != "~":
                raise self._refusal(start)
            names.append(token.text)
            scanner.accept(",")
        return names

    def _declaration(self) -> None:
        scanner = self._scanner
        start = scanner.take().start
        self.outputs = self._names(start) if scanner.peek().text == "[" else [scanner.name()]
        scanner.expect("=")
        # Tools write the file's name here, even when it is no legal name of a function.
        while scanner.peek().text not in ("(", ";", ",", "\n", ""):
            scanner.take()
        if scanner.accept("(") and not scanner.accept(")"):
            raise self._refusal(start)

    def _column_names(self, start: int) -> None:
        scanner = self._scanner
        names = self._names(start)
        columns = INDEX_FUNCTIONS.get(scanner.take().text) if scanner.accept("=") else None
        if columns is None or len(names) > len(columns):
            raise self._refusal(start)
        if scanner.accept("("):
            scanner.expect(")")
        self.variables.update(zip(names, map(scalar, columns.values()), strict=False))

    def _assignment(self, start: int) -> None:
        scanner = self._scanner
        if scanner.peek().kind != "name":
            raise self._refusal(start)
        name = self._arithmetic.dotted_name()
        if name in self.variables and scanner.accept("("):
            self._change_part(name, start)
        elif scanner.accept("="):
            self._set(name, start)
        else:
            raise self._refusal(start)

    def _set(self, name: str, start: int) -> None:
        scanner, arithmetic = self._scanner, self._arithmetic
        value: Value
        if scanner.peek().kind == "string":
            value = unquote(scanner.take().text)
        elif scanner.accept("{"):
            value = read_cells(scanner)
        elif not self.variables and scanner.accept("struct"):
            if scanner.accept("("):
                scanner.expect(")")
            return
        else:
            value = arithmetic.expression()
        if "." not in name and any(self._starts.get(f"{name}.{key}") for key in ("bus", "gen")):
            raise scanner.error(f"this statement replaces the whole of {name}", start)
        literal = arithmetic.last_literal
        self.variables[name] = value
        self._starts[name] = start
        self._row_starts[name] = literal[1] if literal and literal[0] is value else ()

    def _change_part(self, name: str, start: int) -> None:
        scanner, arithmetic = self._scanner, self._arithmetic
        rows, columns = arithmetic.subscripts(name)
        scanner.expect("=")
        value = arithmetic.expression()
        if not value.size:
            raise self._refusal(start)
        shape = (rows.size, columns.size)
        if value.size > 1 and np.squeeze(value).shape != tuple(n for n in shape if n != 1):
            raise scanner.error("the two sides of '=' differ in size", start)
        # Another name may hold the same matrix, and MATLAB assigns by value.
        matrix = arithmetic.matrix_named(name).copy()
        scanner.count_numbers(matrix.size // 10)
        matrix[rows, columns] = value.reshape(shape) if value.size > 1 else value
        self.variables[name] = matrix
