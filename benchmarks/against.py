"""This checkout beside another, turn by turn: python benchmarks/against.py OTHER [PART ...]

It uses only the public interface, so OTHER may be a checkout of any release.
"""

import sys
import time
from pathlib import Path

import monitor
import numpy as np
import trading
import year
from harness import BEST_CASE, heading, measure, row, run_parts

import pybid

PGLIB_118, LARGE = "pglib_opf_case118_ieee", "pglib_opf_case9241_pegase"
JULY_6 = Path(__file__).resolve().parents[2] / "shared/reference/markets/rts_july6"
EIGHT_UNITS = [5, 11, 12, 28, 29, 30, 37, 40]
SMALL = (("paper3", [1, 2]), ("case14", [1]), ("pglib_opf_case30_ieee", [2]), ("case118", [5, 10]))


def bid(case, units, model, **more):
    settings = {"ac_check": False, "engine": "embedded", "workers": 2} | BEST_CASE | more
    return pybid.bid(case, units, model=model, **settings).summary.profit.sum()


def bid_alone(case, units, model, method):
    """Seconds, without reading the case."""
    case, began = pybid.read_case(case), time.perf_counter()
    bid(case, units, model, method=method, workers=1)
    return time.perf_counter() - began


def _in(checkout, function, *arguments, **more):
    assert Path(pybid.__file__).is_relative_to(checkout)
    return function(*arguments, **more)


def beside(name, repeats, function, *arguments, **more):
    """The least time of each."""
    seconds = np.empty((repeats, 2))
    for turn, side in np.ndindex(seconds.shape):
        sys.path.insert(0, str(CHECKOUTS[side]))  # a new process takes this path
        run = measure(_in, CHECKOUTS[side], function, *arguments, **more)
        seconds[turn, side] = run.value if function is bid_alone else run.seconds
        sys.path.pop(0)
    other, ours = seconds.min(axis=0)
    row(name, f"{other:.3g}", f"{ours:.3g}", f"{ours / other:.2f}")


def _heading():
    heading("work", "other, s", "this, s", "ratio")


def small():
    _heading()
    for case, units in SMALL:
        for model in ("dc", "soc"):
            beside(f"{case} {units} {model}", 3, bid_alone, case, units, model, "search")


def misocp():
    _heading()
    for case, units in SMALL:
        for model in ("dc", "soc"):
            repeats = 1 if (case, model) == ("case118", "soc") else 2
            beside(f"{case} {units} {model}", repeats, bid_alone, case, units, model, "misocp")


def search():
    _heading()
    for units, model in (([40, 45], "soc"), ([40, 45], "ac"), ([21, 25, 40, 45], "soc")):
        beside(f"PGLib 118 {units} {model}", 3, bid, PGLIB_118, units, model)
    for workers in (2, 1):
        day = {"load": "day", "workers": workers}
        beside(f"24 hours ac, {workers} workers", 1, bid, PGLIB_118, [40, 45], "ac", **day)
    beside("six units soc", 1, bid, "case118", [5, 11, 12, 28, 30, 40], "soc")
    beside("2,000 buses ac", 1, bid, "pglib_opf_case2000_goc", [35, 36], "ac")
    beside("9,241 buses dc", 2, bid, LARGE, [695, 892], "dc")


def uncertain():
    _heading()
    for model in ("soc", "ac"):
        beside(f"20 scenarios {model}", 1, trading.bid_for_scenarios, model, 20)
    for share in (0.2, 0.1):
        beside(f"ramps of {share:.0%}", 1, trading.bid_with_ramps, share)
    beside("a month stored and printed", 1, year.stored_and_printed, 730)


def monitoring():
    _heading()
    units = monitor.producing_units()
    beside("screen, dealt by size", 1, monitor.screen_summary, [units[k::8] for k in range(8)])
    together = [part.tolist() for part in np.array_split(units, 8)]
    beside("screen, the largest together", 1, monitor.screen_summary, together)
    beside("equilibrium", 1, monitor.equilibrium_found, [[5, 12], [30, 37], [40, 45]])


def clear(case, **more):
    return pybid.clear(case, model="dc", workers=1, **more).summary.cost.sum()


def day_ahead():
    _heading()
    beside("town6 cleared", 5, clear, "town6")
    beside("town6, a bid", 2, bid, "town6", [3], "dc", errors="none", workers=1, multipliers=[1, 2])
    beside("PGLib 118, 24 hours", 5, clear, PGLIB_118, load="day")
    beside("RTS-GMLC's 6 July", 3, clear, JULY_6, gap=1e-3)


def long():
    _heading()
    beside("9,241 buses ac", 1, bid, LARGE, [695, 892], "ac")
    beside("200 scenarios soc", 1, trading.bid_for_scenarios, "soc", 200)
    beside("eight units soc", 1, bid, "case118", EIGHT_UNITS, "soc")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    CHECKOUTS = Path(sys.argv.pop(1)).resolve(), Path(__file__).resolve().parents[1]
    run_parts([small, misocp, search, uncertain, monitoring, day_ahead, long])
