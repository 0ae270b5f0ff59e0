"""Tokens of a MATLAB file, read on demand."""

import re
from typing import NamedTuple

from pybid.data.errors import InputError, quoted
from pybid.io import limits

NUMBER = r"(?:\d+(?:\.(?![*/^]|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_TOKEN = re.compile(
    rf"""(?P<space>(?:[ \t\f\xa0]+|\.\.\.[^\n]*\n?|[%\#][^\n]*)*+)
    (?:(?P<number>{NUMBER})(?!\w|\.\d)|(?P<name>[A-Za-z]\w*)|(?P<string>{STRING})
    |(?P<symbol>\.[*/^]|\w[\w.]*|.|\Z))""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)


class Token(NamedTuple):
    kind: str  # number, name, string or symbol
    text: str  # empty at the end of the file
    start: int
    end: int
    after_space: bool


class Scanner:
    def __init__(self, text: str, where: str) -> None:
        self.text = _without_block_comments(text)
        self.where = where
        self.position = 0
        self._tokens = 0
        self._numbers = 0

    def peek(self, position: int | None = None) -> Token:
        match = _TOKEN.match(self.text, self.position if position is None else position)
        assert match and match.lastgroup  # the last alternative matches anything
        kind = match.lastgroup
        return Token(kind, match[kind], match.start(kind), match.end(), bool(match["space"]))

    def take(self) -> Token:
        token = self.peek()
        self.position = token.end
        self._tokens += 1
        if self._tokens > limits.CASE_TOKENS:
            what = "words and signs outside plain tables"
            limits.check_limit(self._tokens, limits.CASE_TOKENS, what, self.place())
        return token

    def accept(self, text: str) -> bool:
        found = self.peek().text == text
        if found:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def name(self) -> str:
        if self.peek().kind != "name":
            raise self.unexpected("a name")
        return self.take().text

    def skip(self, pattern: re.Pattern[str]) -> None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()

    def count_numbers(self, count: int) -> None:
        """Bounds the time and memory that a file can ask for."""
        self._numbers += count
        if self._numbers > limits.CASE_NUMBERS:
            limits.check_limit(self._numbers, limits.CASE_NUMBERS, "numbers", self.place())

    def line(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def place(self, position: int | None = None) -> str:
        return f"{self.where}, line {self.line(self.position if position is None else position)}"

    def error(self, message: str, position: int | None = None) -> InputError:
        return InputError(f"{self.place(position)}: {message}")

    def unexpected(self, wanted: str) -> InputError:
        token = self.peek()
        ends = {"": "the end of the file", "\n": "the end of the line"}
        found = ends.get(token.text) or quoted(token.text)
        return self.error(f"found {found} where {wanted} belongs", token.start)


def unquote(string: str) -> str:
    return string[1:-1].replace(string[0] * 2, string[0])


def _without_block_comments(text: str) -> str:
    """Blocks nest. Their lines stay as empty ones, so that line numbers hold."""
    if "%{" not in text and "#{" not in text:
        return text
    kept, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                kept.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    return "".join(kept) + ("" if depth else text[start:])
