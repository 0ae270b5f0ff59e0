"""Two results, before and after."""

from pybid.data.results import ResultData
from pybid.report.changes import TOPICS, headline, points
from pybid.report.html.content import Answer, Listing, Section
from pybid.report.plots.decisions import change_panels


def answer(result: ResultData) -> Answer:
    return Answer(headline(result), points=points(result))


def sections(result: ResultData) -> list[Section]:
    found, summary = [], result.summary
    for topic in (topic for topic in TOPICS if (summary["topic"] == topic).any()):
        rows = Listing("Totals", summary[summary["topic"] == topic].drop(columns="topic"), True)
        found.append(Section(topic.capitalize(), "", change_panels(result, topic), [rows]))
    return found
