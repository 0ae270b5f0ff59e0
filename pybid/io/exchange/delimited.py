"""An operator's delimited file, whose layout is fixed, read by columns."""

import io
from typing import Any

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.errors import InputError, quoted
from pybid.io import limits
from pybid.io.files import refusing_damage


class Columns:
    """Of `rows`, the first of which is line `first` of its file. Empty rows are left out."""

    def __init__(self, where: str, rows: bytes, first: int, width: int, **form: Any) -> None:
        """`form` is as `pandas.read_csv` takes it."""
        import pandas as pd

        self.where, self._form = where, form
        if not rows.strip(b" \r\n;,"):
            raise InputError(f"{where}: the table has a header but no rows")
        with refusing_damage(where, "a table"):
            frame = pd.read_csv(
                io.BytesIO(rows),
                header=None,
                names=range(width),
                usecols=range(width),
                index_col=False,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
                **form,
            ).dropna(how="all")
        self._frame, self._lines = frame, frame.index.to_numpy() + first

    def __len__(self) -> int:
        return len(self._lines)

    def error(self, message: str, row: int) -> InputError:
        return InputError(f"{self.where}, line {self._lines[row]}: {message}")

    def texts(self, column: int) -> tuple[Ints, list[str]]:
        """By row, a place among the distinct texts; and those. A blank is ""."""
        codes, cells = self._frame[column].factorize(use_na_sentinel=False)
        return codes, ["" if cell != cell else str(cell).strip() for cell in cells]

    def choices(self, column: int, meanings: dict[str, int], what: str) -> Ints:
        codes, texts = self.texts(column)
        for code, text in enumerate(texts):
            if text.upper() not in meanings:
                message = f"found {quoted(text)} for {what}, which is one of {', '.join(meanings)}"
                raise self.error(message, int((codes == code).argmax()))
        return np.array([meanings[text.upper()] for text in texts])[codes]

    def numbers(
        self, column: int, what: str, least: float = -np.inf, blank: float | None = None
    ) -> Floats:
        import pandas as pd

        cells = given = self._frame[column]
        if cells.dtype.kind not in "iuf":  # some cell is no number, and this finds it
            plain = cells.str.replace(self._form.get("thousands", " "), "")
            cells = pd.to_numeric(
                plain.str.replace(self._form.get("decimal", "."), "."), errors="coerce"
            )
        values = cells.to_numpy(float)
        is_wrong = ~(np.abs(values) <= limits.MAGNITUDE) | (values < least)
        if blank is not None:
            is_wrong &= given.notna().to_numpy()
            values = np.where(given.isna(), blank, values)
        for row in np.flatnonzero(is_wrong).tolist():
            found = "nothing" if pd.isna(given.iloc[row]) else quoted(given.iloc[row])
            raise self.error(f"found {found} where {what} belongs", row)
        return values
