"""Runs a public function with the parsed flags, and prints and writes its result."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pybid
from pybid.data.errors import InputError, ResultWarning

if TYPE_CHECKING:
    import pandas as pd

    from pybid.report.result import Result

_ROWS_AT_ONCE = 10_000


def runner(function: str) -> Callable[[argparse.Namespace], int]:
    """`pybid.report.text.describe` words the result for a person."""

    def run(parsed: argparse.Namespace) -> int:
        from pybid.report.files import check_report, check_submission, check_workbook
        from pybid.report.reading import is_told
        from pybid.report.text import describe

        arguments = {name: value for name, value in vars(parsed).items() if name != "run"}
        as_json = arguments.pop("json", False)
        report, excel = arguments.pop("report", None), arguments.pop("excel", None)
        if report is not None:  # now, and not after an hour's work
            check_report(report, arguments.get("out"))
        if excel is not None:
            check_workbook(excel, arguments.get("out"))
        if (submit := arguments.pop("submit", None)) is not None:
            _refuse_input(check_submission(submit, arguments.get("out")), arguments)
        with warnings.catch_warnings(record=True) as caught:
            result = _call(function, arguments)
        text = "" if as_json else describe(result)
        for each in caught:
            if each.category is not ResultWarning or not is_told(str(each.message), text):
                warnings.showwarning(each.message, each.category, each.filename, each.lineno)
        try:
            _print(_json_parts(result) if as_json else iter([text]))
        finally:  # a reader such as `head` may leave early
            if excel is not None:
                result.to_excel(excel)
            if report is not None:
                result.to_html(report)
            words = "" if submit is None else _submit(result, submit)
        if words:
            print(f"\n{words}", file=sys.stderr if as_json else sys.stdout)
        return 0 if _is_answered(result) else 1

    return run


def _refuse_input(path: Path, arguments: dict[str, Any]) -> None:
    """A submission's name ends as a table's does, so a slip of the hand could write over one."""
    from pybid.run.inputs import TABLES

    given = [arguments.get(name) or [] for name in ("case", *TABLES)]
    files = [each for own in given for each in (own if isinstance(own, list) else [own])]
    files += [each.rpartition("#")[0] for each in files]  # a workbook's sheet
    files += [os.path.join(arguments["case"], name + path.suffix) for name in TABLES]
    places = {Path(each).expanduser().resolve() for each in files}
    if path.exists() and path.resolve() in places:
        raise InputError(f"{path} is an input of this run; give --submit another name")
    if "out" in arguments and path.resolve() == Path(arguments["out"], "offers.csv").resolve():
        raise InputError(f"--out writes {path}; give --submit another name")


def _submit(result: "Result", path: str) -> str:
    from pybid.report.submission import in_words

    if result.summary["profit"].isna().all():
        return f"No hour has offers, so {path} was not written."
    return in_words(result.to_submission(path), path)


def _call(name: str, arguments: dict[str, Any]) -> "Result":
    function: Callable[..., Result] = getattr(pybid, name)
    if "scheduler" not in arguments:
        return function(**arguments)
    from pybid.parallel.cluster import connected

    with connected(arguments.pop("scheduler")) as executor:
        return function(**arguments, executor=executor)


def _print(parts: Iterator[str]) -> None:
    try:
        sys.stdout.writelines(parts)
        print(flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"standard output can't be written: {error.strerror}") from None


def _is_answered(result: "Result") -> bool:
    summary = result.frames.get("summary")
    if summary is None or "status" not in summary:
        return True
    missing = summary["status"].isin(["infeasible", "unbounded", "failed"])
    if figures := [name for name in ("profit", "cost") if name in summary]:
        missing |= summary[figures[0]].isna()
    return not missing.any()


def _records(frame: "pd.DataFrame") -> list[dict[Any, Any]]:
    known = frame.notna() & ~frame.isin([float("inf"), float("-inf")])
    return frame.astype(object).where(known, None).to_dict("records")


def _json_parts(result: "Result") -> Iterator[str]:
    """A few rows at a time: a year's records, as Python objects, would take gigabytes."""
    yield "{"
    for name, frame in result.frames.items():
        yield f"{json.dumps(name)}: ["
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            rows = json.dumps(_records(frame.iloc[start : start + _ROWS_AT_ONCE]), allow_nan=False)
            yield (", " if start else "") + rows[1:-1]
        yield "], "
    about = {"command": result.command, "options": result.options, "warnings": result.warnings}
    yield json.dumps(about, allow_nan=False)[1:]
