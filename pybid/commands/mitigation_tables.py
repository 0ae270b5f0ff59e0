"""Who failed the tests, as a frame."""

from pybid.data.results import ColumnTypes, Table
from pybid.market.clearing import Clearing
from pybid.market.mitigation import Mitigated, Tests
from pybid.market.model import MarketModel
from pybid.market.offered import Part
from pybid.run.tables import of_rows, tidy

MITIGATION: ColumnTypes = {
    "unit": int,
    "name": str,
    "kind": str,
    "impact": float,
    "impact_threshold": float,
    "mitigated": bool,
}


def mitigation_tables(clearing: Clearing) -> dict[str, Table]:
    if not isinstance(clearing, Mitigated):
        return {}
    return {"mitigation": suspect_rows(clearing.model, clearing.tests)}


def suspect_rows(model: MarketModel, tests: Tests) -> Table:
    """A start-up or no-load offer stands in the first hour of its day."""
    rows = []
    for key, impact in tests.impacts.items():
        kind, unit, period, _ = (
            key if isinstance(key, Part) else Part("energy", *divmod(key, model.unit_count)[::-1])
        )
        figures = unit + 1, model.case.units.name[unit], kind, *impact, impact.fails
        rows.append({"period": period, **dict(zip(MITIGATION, figures, strict=True))})
    return tidy(of_rows(rows, MITIGATION))
