"""One document for each command, which the terminal, the page and the notebook all show."""

from collections.abc import Callable
from functools import partial

from pybid.data.results import ResultData, is_of_exchange
from pybid.report.document import Document, Listing
from pybid.report.documents import (
    audit,
    backtest,
    bid,
    clear,
    compare,
    diff,
    equilibrium,
    explain,
    info,
    mitigation,
    paper,
    schedule,
    screen,
)
from pybid.report.documents.exchange import bid as exchange_bid
from pybid.report.documents.exchange import clear as exchange_clear
from pybid.report.documents.exchange import info as exchange_info
from pybid.report.documents.exchange import screen as exchange_screen
from pybid.report.reading import has

_DOCUMENTS: dict[str, Callable[[ResultData], Document]] = {
    "audit": audit.document,
    "backtest": backtest.document,
    "bid": bid.document,
    "clear": clear.document,
    "compare": compare.document,
    "diff": diff.document,
    "equilibrium": equilibrium.document,
    "evaluate": bid.document,
    "explain": explain.document,
    "info": info.document,
    "paper": paper.document,
    "screen": screen.document,
}
_ON_AN_EXCHANGE = _DOCUMENTS | {
    "bid": exchange_bid.document,
    "clear": exchange_clear.document,
    "evaluate": exchange_bid.document,
    "explain": exchange_clear.document,
    "info": exchange_info.document,
    "screen": exchange_screen.document,
}


def document_of(result: ResultData) -> Document:
    """A submission, and a run that was killed before it had its totals, show their first frame."""
    is_whole = result.command != "screen" or "ranking" in result.frames
    has_rows = has(result, "summary") or result.command == "diff"
    if result.command in _DOCUMENTS and has_rows and is_whole:
        if is_of_exchange(result):
            return _ON_AN_EXCHANGE[result.command](result)
        document = _DOCUMENTS[result.command](result)
        return schedule.added_to(mitigation.added_to(document, result), result)
    first = [Listing(name, frame) for name, frame in result.frames.items()][:1]
    title = f"The result of {result.command}"
    return Document(about(result), title, listings=first, sections=partial(clear.sections, result))


def about(result: ResultData) -> str:
    case, model = result.options.get("case"), result.options.get("model")
    parts = f"pybid {result.command}", case, model and f"{model} model"
    return " · ".join(str(part) for part in parts if part)
