"""An audit: which offers fail, and what mitigating them changes."""

from functools import partial

import pandas as pd

from pybid.data.results import ResultData
from pybid.report.claims import NEUTRAL_TIES, audit_headline, if_partial
from pybid.report.columns import listing
from pybid.report.document import Document, Listing, Section
from pybid.report.documents import clear, mitigation
from pybid.report.documents.titles import missing, title
from pybid.report.plots import choice
from pybid.report.plots.comparisons import bars, by_hour
from pybid.report.plots.panel import BLUE, GREY, RED
from pybid.report.reading import money, price_unit, unit_labels
from pybid.report.remarks import remarks
from pybid.report.words import figure

_HOURS = (
    "hour price competitive_price mitigated_price consumer_cost output_gap conduct_failures "
    "mitigated_units status"
)
_UNITS = (
    "hour unit markup mw output_gap unoffered_mw unavailable_mw fails_conduct impact fails_impact"
)
_PRICES = {
    "price": ("as offered", RED),
    "mitigated_price": ("mitigated", BLUE),
    "competitive_price": ("at cost", GREY),
}


def document(result: ResultData) -> Document:
    summary, audit, options = result.summary, result.audit, result.options
    answered = summary["hour"][summary["price"].notna()]
    shown = audit if len(summary) == 1 else audit[audit["fails_conduct"]]
    shown = shown.assign(unit=unit_labels(result, shown["unit"], "{}"))
    hashes = pd.DataFrame(options["hashes"].items(), columns=["input", "SHA-256 as read"])
    versions = ", ".join(f"{name} {value}" for name, value in options["versions"].items())
    listings = [
        listing("", summary, _HOURS, result),
        listing("", shown, _UNITS, result),
        Listing("To repeat this audit", hashes, versions, is_folded=True),
    ]
    return Document(
        title(result, "Audit of offers in"),
        audit_headline(result),
        _figures(result, answered) if len(answered) else (),
        listings,
        [*mitigation.points(result), ("Ties", NEUTRAL_TIES), missing(result, answered)],
        remarks(result),
        partial(_sections, result),
    )


def _figures(result: ResultData, answered: pd.Series) -> list[tuple[str, str]]:
    summary, failing = result.summary, result.audit[result.audit["fails_conduct"]]
    where = if_partial(result, answered)
    return [
        ("Units that fail conduct", str(failing["unit"].nunique())),
        ("Units mitigated", str(failing["unit"][failing["fails_impact"]].nunique())),
        (f"Consumers pay, over cost{where}", money(result, summary["consumer_cost"].sum())),
        ("Largest output gap, MW", figure(summary["output_gap"].max(), 1)),
    ]


def _sections(result: ResultData) -> list[Section]:
    summary = result.summary
    if len(summary) > 1:
        prices = by_hour("Average price by hour", summary, _PRICES, price_unit(result))
    else:
        row = summary[list(_PRICES)].rename(columns=lambda name: _PRICES[name][0]).T
        prices = bars(
            "Average price", row.set_axis(["lmp"], axis=1), {"lmp": ("", BLUE)}, price_unit(result)
        )
    words = "The market is cleared as offered, with the failing offers mitigated, and all at cost."
    return [Section("Impact", words, [*prices, *choice.profit(result)]), *clear.sections(result)]
