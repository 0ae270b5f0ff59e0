"""Flags that several commands share. A flag's name is that of the Python argument."""

import argparse
import re
from typing import Any, NoReturn, TypeAlias

from pybid.errors import InputError

Commands: TypeAlias = "argparse._SubParsersAction[Any]"

_MOST_IN_RANGE = 100_000


class Parser(argparse.ArgumentParser):
    """Says what is wrong in one line. Flags left out are absent, so Python's defaults hold."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)
        self._negative_number_matcher = re.compile(r"^-[\d.][\d.,:eE+-]*$")  # --prices -5,0,5

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def numbers(text: str) -> list[float]:
    """`1,1.5,2`, where any item may be a range FIRST:LAST:STEP."""
    found: list[float] = []
    for item in text.replace(",", " ").split():
        if ":" not in item:
            found.append(float(item))
            continue
        first, last, step = map(float, item.split(":"))
        if not (step > 0 and 0 <= (last - first) / step < _MOST_IN_RANGE):
            raise ValueError(item)
        found += [first + k * step for k in range(int((last - first) / step + 1e-9) + 1)]
    return found


def add_case(parser: Parser) -> None:
    parser.add_argument("case", metavar="CASE", help="a name (case118, pglib_opf_...) or a file")
    parser.add_argument("--costs", metavar="FILE", help="the cost table of a PSS/E RAW case")


def add_market(parser: Parser, *, model: bool = True) -> None:
    add_case(parser)
    add = parser.add_argument_group("the market").add_argument
    if model:
        add("--model", choices=["dc", "soc", "ac"], help="the network model (default: ac)")
    add("--load", metavar="FILE", help="hourly load, or 'day' for a built-in 24-hour shape")
    add("--segments", type=int, metavar="N", help="segments in each unit's offer")
    add("--voll", type=float, metavar="PRICE", help="let load be shed at this price")


def add_linear_limit(parser: Parser) -> None:
    parser.add_argument(
        "--linear-limit", type=float, metavar="EPS", help="on soc, the paper's |p + EPS*q| <= S"
    )


def add_ties(parser: Parser) -> None:
    parser.add_argument(
        "--ties",
        choices=["optimistic", "pessimistic"],
        help="count the best case (the default) or the worst where dispatch or prices tie",
    )


def add_search(parser: Parser) -> None:
    add = parser.add_argument_group("the offers allowed, and the search").add_argument
    add("--multipliers", type=numbers, metavar="LIST", help="of cost (default: 1:3.75:0.25)")
    add("--prices", type=numbers, metavar="LIST", help="in $/MWh, as 20,25,40 or 20:60:5")
    add("--time-limit", type=float, metavar="SECONDS", help="for each hour; keeps the best so far")


def add_run(parser: Parser, *, scheduler: bool = True) -> None:
    """`scheduler` is for a command whose function takes `executor`."""
    add = parser.add_argument_group("running").add_argument
    add("--engine", choices=["auto", "julia", "embedded"], help="default: auto")
    add("--workers", type=int, metavar="N", help="processes to use (default: all cores)")
    if scheduler:
        add("--scheduler", metavar="ADDRESS", help="run the hours on this Dask cluster")
    add_output(parser)


def add_output(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print every frame as one JSON object")
    add("--out", metavar="DIR", help="store the result, with CSV files; a second run resumes")
    add("--report", metavar="FILE.html", help="write one self-contained page")
    add("--excel", metavar="FILE.xlsx", help="write every frame to one workbook")
