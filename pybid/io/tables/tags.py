"""Reports whose rows begin with a tag: C comment, H or I header, D data, T trailer."""

from collections.abc import Iterable, Sequence

from pybid.data.errors import InputError, quoted
from pybid.io.tables.headers import UNIT, Cell, Layout, NumberedRow


def is_tagged(top: Sequence[NumberedRow]) -> bool:
    tags = [_tag(row) for _, row in top]
    return any(tag in ("H", "I") and tags[at + 1 : at + 2] == ["D"] for at, tag in enumerate(tags))


def untagged(rows: Iterable[NumberedRow], layout: Layout, where: str) -> list[NumberedRow]:
    """The header and rows of the section that holds the table. ISO-NE has one, AEMO several."""
    sections: dict[tuple[Cell, ...], list[NumberedRow]] = {}
    section: list[NumberedRow] = []
    last, skip = "", 0
    for number, row in rows:
        tag = _tag(row)
        if tag == "H" == last:  # a second header gives the units
            if len(section) == 1 and any(map(UNIT.fullmatch, map(str, row))):
                section.append((number, row[skip:]))
        elif tag in ("H", "I"):
            skip = row.index(tag) + (4 if tag == "I" else 1)  # AEMO names the report in each row
            section = sections.setdefault(tuple(row), [(number, row[skip:])])
        elif tag == "D":
            section.append((number, row[skip:]))
        elif section and tag not in ("C", "T") and last not in ("C", "T"):
            raise InputError(f"{where}, row {number}: {quoted(tag)} is no tag; data rows have D")
        last = tag
    best, *others = sorted(sections.values(), key=lambda s: layout.score(s[0][1]), reverse=True)
    if others and layout.found(others[0][0][1]) == layout.found(best[0][1]):
        first, second = sorted((best[0][0], others[0][0][0]))
        message = f"the sections at rows {first} and {second} could both hold the {layout.what}"
        raise InputError(f"{where}: {message}; keep one")
    return best


def _tag(row: Sequence[Cell]) -> str:
    return str(next(cell for cell in row if cell != ""))
