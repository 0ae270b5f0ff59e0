"""Results as short text for a terminal. Each command has a module here with a `describe`."""

from importlib import import_module

from pybid.data.results import ResultData


def describe(result: ResultData) -> str:
    return import_module(f"pybid.report.text.{result.command}").describe(result)
