import textwrap

from pybid.data.results import ResultData
from pybid.report.changes import headline, points
from pybid.report.text.figures import paragraphs
from pybid.report.words import count


def describe(result: ResultData) -> str:
    options, changes = result.options, result.changes
    title = f"What changed between two runs of {options['compared']} on {options['case']}"
    if changes.empty and result.texts.empty:
        return paragraphs([title], headline(result))
    topics = (textwrap.wrap(f"{heading}: {text}", 100) for heading, text in points(result))
    closing = f"{count(len(changes), 'figure')} changed; --json or --excel lists them."
    return paragraphs([title], [headline(result)], *topics, closing)
