"""A case being converted from another tool's format, one element at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from pybid.data.case import Case, Unmodelled
from pybid.data.errors import first_few
from pybid.io.matrices import COLUMNS, Origin
from pybid.io.pypower import case_from_dict


class Draft:
    """MATPOWER's tables, in which each row remembers what the user calls it."""

    def __init__(self, name: str, where: str, base_mva: float) -> None:
        self.name, self.where, self.base_mva = name, where, base_mva
        self.notes: list[str] = []
        self._details: dict[str, list[object]] = {}
        self._unmodelled: dict[tuple[str, str], list[object]] = {}
        self.unit_names: list[str] = []
        self.fuels: list[str] = []
        self.rows: dict[str, list[dict[str, float]]] = {table: [] for table in COLUMNS}
        self._places: dict[str, list[str]] = {table: [] for table in COLUMNS}
        self._costs: dict[str, list[Sequence[float]]] = {"gencost": [], "dclinecost": []}
        self.buses: dict[float, dict[str, float]] = {}  # by number

    def add(self, table: str, place: str, **columns: float) -> None:
        """Columns go by the names in `COLUMNS`; those left out are 0."""
        row = dict.fromkeys(COLUMNS[table].split(), 0.0) | columns
        self.rows[table].append(row)
        self._places[table].append(place)
        if table == "bus":
            self.buses[row["bus_i"]] = row

    def add_cost(self, table: str, place: str, row: Sequence[float]) -> None:
        self._costs[table].append(row)
        self._places[table].append(place)

    def add_shunt(self, bus: float, admittance: complex) -> None:
        """`admittance` is per unit."""
        self.buses[bus]["Gs"] += admittance.real * self.base_mva
        self.buses[bus]["Bs"] += admittance.imag * self.base_mva

    def note(self, what: str, names: Sequence[object]) -> None:
        """Warns of an assumption about these elements, if there are any."""
        if len(names):
            self.notes.append(f"{what}: {first_few(names)}")

    def detail(self, what: str, *names: object) -> None:
        """Something that changes no answer, so only `info` lists it. No names, no entry."""
        if names:
            self._details.setdefault(what, []).extend(names)

    def cannot_model(self, key: str, what: str, *names: object) -> None:
        """A feature that would change the answer, if any elements have it.

        The reader goes on without it, and the file is refused unless `ignore` names `key`.
        `what` is a noun phrase, such as "water that flows into storage units".
        """
        if names:
            self._unmodelled.setdefault((key, what), []).extend(names)

    def case(self, bus_names: Sequence[str] | None = None) -> Case:
        fields: dict[str, Any] = {"version": "2", "baseMVA": self.base_mva}
        fields |= {table: [list(row.values()) for row in self.rows[table]] for table in COLUMNS}
        for table, rows in self._costs.items():
            width = max(map(len, rows), default=0)
            fields[table] = [[*row, *[0.0] * (width - len(row))] for row in rows]
        fields |= {"gen_name": self.unit_names, "genfuel": self.fuels}
        origin = Origin(self.name, self.where, self._place, True)
        case = case_from_dict(fields | {"bus_label": bus_names}, origin, self.notes)
        details = [f"{what}: {first_few(_once(names))}" for what, names in self._details.items()]
        unmodelled = [
            Unmodelled(self.where, key, what, _once(names))
            for (key, what), names in self._unmodelled.items()
        ]
        return replace(
            case, details=(*details, *case.details), unmodelled=(*unmodelled, *case.unmodelled)
        )

    def rows_of(self, table: str) -> dict[str, list[int]]:
        """By place."""
        found: dict[str, list[int]] = {}
        for row, place in enumerate(self._places[table]):
            found.setdefault(place, []).append(row)
        return found

    def _place(self, table: str, row: int | None) -> str:
        return self.where if row is None else f"{self.where}, {self._places[table][row]}"


def _once(names: Iterable[object]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, names)))


def polynomial_row(*coefficients: float) -> list[float]:
    """A row of gencost, with the highest power first."""
    return [2, 0, 0, len(coefficients), *coefficients]


def piecewise_row(mw: Iterable[float], dollars: Iterable[float]) -> list[float]:
    """A row of gencost, through points in any order."""
    points = sorted(zip(mw, dollars, strict=True))
    return [1, 0, 0, len(points), *chain.from_iterable(points)]
