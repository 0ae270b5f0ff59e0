"""The lines of a RAW file, as records in sections."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pybid.data.errors import InputError, quoted
from pybid.io import limits

_VERSIONS = range(30, 36)
_SECTIONS = (
    *("bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer"),
    *("area", "two-terminal DC", "VSC DC", "impedance correction", "multi-terminal DC"),
    *("multi-section line", "zone", "transfer", "owner", "FACTS", "switched shunt", "GNE"),
    "induction machine",
)
_FIELD = re.compile(r"""\s*+(?:'([^']*)'|"([^"]*)"|([^\s,/]+)|(?=,))\s*+,?""")
_VERSION_COMMENT = re.compile(r"PSS\S{0,4}E[- ]*(\d\d)\b", re.IGNORECASE)  # where version 30 has it
_LINE_LENGTH = 2_000


class Record(NamedTuple):
    text: str
    where: str
    line: int

    @property
    def place(self) -> str:
        return f"line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}, {self.place}: {message}")


class Fields:
    """A record's fields, which commas or spaces part. An empty one has its default."""

    def __init__(self, record: Record) -> None:
        self.place, self.error = record.place, record.error
        if len(record.text) > _LINE_LENGTH:
            raise self.error(f"the line is longer than {_LINE_LENGTH:,} characters")
        self._fields: list[str] = []
        position = 0
        while match := _FIELD.match(record.text, position):
            self._fields.append((match[1] or match[2] or match[3] or "").strip())
            position = match.end()

    def text(self, index: int) -> str:
        return self._fields[index] if index < len(self._fields) else ""

    def number_or_zero(self, index: int) -> float:
        """For a field that most markets do without."""
        try:
            return self.number(index)
        except InputError:
            return 0.0

    def number(self, index: int, default: float | None = 0.0) -> float:
        text = self.text(index)
        if not text and default is not None:
            return default
        try:
            if abs(float(text)) <= limits.MAGNITUDE and "_" not in text:
                return float(text)
        except ValueError:
            pass
        raise self.error(f"field {index + 1} is {quoted(text)}, where a number belongs")


class RawFile:
    def __init__(self, text: str, where: str) -> None:
        limits.check_limit(text.count("\n"), 2 * limits.MATRIX_ROWS, "lines", where)
        lines = (Record(line, where, number) for number, line in enumerate(text.split("\n"), 1))
        records = [record for record in lines if not record.text.lstrip().startswith("@!")]
        records = records or [Record("", where, 1)]
        header = Fields(records[0])
        self.base_mva, self.version = header.number(1, 100.0), header.number(2)
        if not self.version and (comment := _VERSION_COMMENT.search(records[0].text)):
            self.version = int(comment[1])
        if self.version not in _VERSIONS:
            stated = f"version {self.version:g}" if self.version else "no version"
            raise header.error(f"the file states {stated}; save it as RAW version 30 to 35")
        if header.number(0) not in (0, 1):
            raise header.error(f"the first field is {header.number(0):g}, not 0 or 1")
        self.header, self.marked_as_changes = header, header.number(0) == 1
        if self.base_mva < 1 / limits.MAGNITUDE:
            raise header.error(f"the base is {self.base_mva:g} MVA, not a number above 0")
        self._sections: dict[str, list[list[Record]]] = {name: [] for name in _SECTIONS}
        body = [record for record in records[3:] if record.text.strip()]  # after the two titles
        if self.version >= 34 and body and not re.match(r"\s*[1-9]", body[0].text):
            body = body[next((at for at, r in enumerate(body, 1) if _ends_section(r)), 0) :]
        self._read_sections(iter(body), where)

    def groups(self, section: str) -> Iterator[list[Fields]]:
        """The lines of each element."""
        return ([Fields(record) for record in group] for group in self._sections[section])

    def elements(self, section: str) -> Iterator[Fields]:
        return (group[0] for group in self.groups(section))

    def _read_sections(self, records: Iterator[Record], where: str) -> None:
        names = _sections_of(self.version)
        for position, name in enumerate(names):
            for record in records:
                if record.text.strip().upper() == "Q":
                    return
                if _ends_section(record):
                    break
                group = [record]
                for _ in range(_further_lines(name, record)):
                    if (further := next(records, None)) is None:
                        raise record.error(f"the file ends within this {name}; is it cut short?")
                    group.append(further)
                self._sections[name].append(group)
            else:
                if position <= names.index("switched shunt"):
                    raise InputError(f"{where}: the file ends in its {name} data; is it cut short?")


def _sections_of(version: float) -> list[str]:
    names = list(_SECTIONS)
    if version < 34:
        names.remove("switching device")
    if version == 30:
        names.remove("fixed shunt")
        names.remove("switched shunt")
        names.insert(names.index("VSC DC") + 1, "switched shunt")
    return names


def _ends_section(record: Record) -> bool:
    return re.match(r"\s*0[\s,]*(/|$)", record.text[:_LINE_LENGTH]) is not None


def _further_lines(section: str, record: Record) -> int:
    if section == "transformer":
        return 4 if Fields(record).number(2) else 3
    return 2 if section in ("two-terminal DC", "VSC DC") else 0
