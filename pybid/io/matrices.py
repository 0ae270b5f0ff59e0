"""The numeric tables of a MATPOWER case, with checks that say where a wrong value stands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.errors import InputError
from pybid.io import limits

# The columns that each table must have, under the names in MATPOWER's own case files.
COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "switch": "f_bus t_bus psw qsw state thermal_rating status",
    "gencost": "model startup shutdown n",
    "dclinecost": "model startup shutdown n",
}
_OPTIONAL = {"branch": "angmin angmax"}


@dataclass(frozen=True)
class Origin:
    """Where a case came from."""

    name: str
    where: str
    locate: Callable[[str, int | None], str] | None = None  # a table, or one of its rows
    converted: bool = False  # then the user never saw the tables, and their rows mean nothing

    def place(self, table: str, row: int | None = None) -> str:
        return self.locate(table, row) if self.locate else self.where


class Matrix:
    def __init__(self, fields: Mapping[str, Any], table: str, origin: Origin) -> None:
        self.table, self.origin = table, origin
        needed = COLUMNS[table].split()
        self._names = needed + _OPTIONAL.get(table, "").split()
        try:
            values = np.atleast_2d(fields.get(table, ()))
            if np.iscomplexobj(values):
                raise TypeError
            self.values: Floats = values.astype(float)
        except (TypeError, ValueError, OverflowError):
            raise self.error(f"{table} must be a table of numbers, in equal rows") from None
        if not self.values.size:
            self.values = np.zeros((0, len(needed)))
        if self.values.ndim != 2 or self.values.shape[1] < len(needed):
            raise self.error(
                f"{table} has {self.values.shape[-1]} columns, and needs {len(needed)}: "
                + COLUMNS[table]
            )
        limits.check_limit(len(self), limits.MATRIX_ROWS, f"rows in {table}", origin.where)

    def __len__(self) -> int:
        return len(self.values)

    def error(self, message: str, row: int | None = None) -> InputError:
        inside = "" if row is None or self.origin.converted else f"row {row + 1} of {self.table}: "
        return InputError(f"{self.origin.place(self.table, row)}: {inside}{message}")

    def refuse(self, wrong: Bools, message: str, *columns: Floats) -> None:
        """Raises at the first wrong row; its values in `columns` fill the message's `{}`."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(message.format(*(f"{values[row]:.12g}" for values in columns)), row)

    def column(self, name: str, *, may_be: float | None = None) -> Floats:
        """Finite numbers, or the one infinity that `may_be` names. Zeros if it is left out."""
        index = self._names.index(name)
        if index >= self.values.shape[1]:
            return np.zeros(len(self))
        values = self.values[:, index].copy()
        huge = ~(np.abs(values) <= limits.MAGNITUDE)
        if may_be is not None:
            unlimited = huge & (np.sign(values) == np.sign(may_be))
            values[unlimited] = may_be
            huge &= ~unlimited
        self.refuse(huge, name + " is {}, where a finite number belongs", values)
        return values

    def whole(self, name: str) -> Ints:
        values = self.column(name)
        self.refuse(values % 1 != 0, name + " is {}, where a whole number belongs", values)
        return values.astype(np.intp)

    def bounds(
        self, low_name: str, high_name: str, used: Bools, *, open_below: bool = True
    ) -> tuple[Floats, Floats]:
        low = self.column(low_name, may_be=-np.inf if open_below else None)
        high = self.column(high_name, may_be=np.inf)
        self.refuse(used & (low > high), f"{low_name} {{}} is above {high_name} {{}}", low, high)
        return low, high
