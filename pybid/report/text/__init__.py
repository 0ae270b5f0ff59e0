"""Results as short text for a terminal. Each command has a module here with a `describe`."""

from importlib import import_module

from pybid.data.results import ResultData
from pybid.report.reading import is_day_ahead
from pybid.report.text import mitigation, schedule
from pybid.report.text.figures import paragraphs


def describe(result: ResultData) -> str:
    own = import_module(f"pybid.report.text.{result.command}").describe(result)
    own = paragraphs(own, mitigation.describe(result)) if result.options.get("mitigation") else own
    return paragraphs(own, schedule.describe(result)) if is_day_ahead(result) else own
