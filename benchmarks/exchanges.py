"""Real auctions of OMIE and JEPX, beside a plain NumPy merit order; and made-up ones, for scale.

python benchmarks/exchanges.py [day] [prices] [portfolios] [battery] [scaling]

All but `scaling` need the operators' files, in the folders omie and jepx of DATA.
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import heading, measure, row, run_parts

import pybid

DOWNLOADS = Path(os.environ.get("DATA", Path(__file__).parents[2] / "shared/data"))
DAY = "curva_pbc_uof_20240201.1.gz"
ORDERS = "CAB_20250621.1.gz", "DET_20250621.1.gz", "capacidad_inter_pbc_20250621.1"
MONTH = "curva_pibc_uof_202402_session1.tar.xz"


def omie(*names: str) -> list[Path]:
    return [
        DOWNLOADS / "omie" / n for n in (*names, "marginalpdbc.tar.gz", "LISTA_UNIDADES.XLS.gz")
    ]


def timed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*args, **kwargs), time.perf_counter() - began


def merit_order(steps: pd.DataFrame) -> list[float]:
    """By hour: the lowest price at which the MW offered cover those bid above it."""
    hour, mw, price = (steps[name].to_numpy() for name in ("hour", "mw", "price"))
    bought, found = mw * (steps["side"] == "buy").to_numpy(), []
    for own in (np.flatnonzero(hour == each) for each in np.unique(hour)):
        own = own[np.argsort(price[own], kind="stable")]
        found.append(price[own][mw[own].cumsum().searchsorted(bought[own].sum() - 1e-6)])
    return found


def one_day(files: list[Path], company: str) -> dict[str, float]:
    market, read = timed(pybid.read_market, files)
    cleared, clear = timed(pybid.clear, market)
    plain, numpy = timed(merit_order, cleared.offers)
    assert np.allclose(cleared.prices.groupby("hour")["low"].min(), plain)
    best, bid = timed(pybid.bid, market, company=company)
    assert (best.summary["status"] == "optimal").all()
    return {"steps": len(cleared.offers), "read": read, "clear": clear, "numpy": numpy, "bid": bid}


def day_row(what: str, files: list[Path], company: str) -> None:
    run = measure(one_day, files, company, repeats=3)
    times = (f"{run.value[name]:.3f}" for name in ("read", "clear", "numpy", "bid"))
    row(what, f"{run.value['steps']:,}", *times, f"{run.megabytes:.0f}")


def day() -> None:
    heading("day", "steps", "read, s", "clear, s", "NumPy, s", "best response, s", "MB")
    day_row("OMIE, 1 February 2024", omie(DAY), "Iberdrola")


def against_published(files: Any) -> str:
    prices = pybid.clear(files).prices.drop_duplicates(["hour", "area", "lmp"])
    wrong = prices["difference"].abs()
    return f"{(wrong < 0.005).sum():,} of {len(wrong):,} | {wrong.max():.2f}"


def prices() -> None:
    heading("files", "prices to the cent", "largest error", "read and clear, s", "MB")
    for what, files in {
        "JEPX": DOWNLOADS / "jepx",
        "curves": omie(DAY),
        "orders": omie(*ORDERS),
    }.items():
        run = measure(against_published, files)
        row(what, run.value, f"{run.seconds:.2f}", f"{run.megabytes:.0f}")


def scored(files: Any, **options: Any) -> str:
    result = pybid.backtest(files, history=7, **options)
    score = result.score.set_index("strategy")
    by_day = result.days.pivot(index="day", columns="strategy", values="profit")
    error = (by_day["best"] - by_day["at_cost"]).sem() * len(by_day)
    flat = f"{score['score']['mark_up']:.1%}" if "mark_up" in score.index else ""
    gain = f"{score['gain']['best']:,.0f} ± {error:,.0f}"
    return f"{len(by_day)} | {gain} | {score['score']['best']:.1%} | {flat}"


def backtest_row(what: str, files: Any, **options: Any) -> None:
    run = measure(scored, files, **options)
    row(what, run.value, f"{run.seconds:.1f}", f"{run.megabytes:.0f}")


def backtest_heading() -> None:
    heading("backtest", "days", "gain", "of hindsight's", "a flat mark-up's", "s", "MB")


def portfolios() -> None:
    backtest_heading()
    for company in ("Iberdrola", "Endesa", "EDP", "Naturgy"):
        backtest_row(company, omie(MONTH), company=company)


def battery() -> None:
    backtest_heading()
    losses = dict.fromkeys(("charge_efficiency", "discharge_efficiency"), 0.95)
    for zone in ("Tokyo", "Kyushu"):
        store = pd.DataFrame([{"name": "battery", "bus": zone, "mw": 100, "mwh": 200, **losses}])
        files = DOWNLOADS / "jepx" / "spot_summary_2025.csv.gz"
        backtest_row(zone, files, storage=store, units="battery")


def made_up(folder: Path, steps: int, days: int) -> list[Path]:
    """A folder of one zone's offers, with so many steps a day. `Own` has a tenth of 200 units."""
    rng, count = np.random.default_rng(0), steps * days
    times = pd.date_range("2026-05-04", periods=24 * days, freq="h").strftime("%Y-%m-%d %H:%M")
    offers = {
        "hour": np.repeat(times, steps // 24),
        "unit": np.char.add("u", rng.integers(0, 200, count).astype(str)),
        "side": rng.choice(["sell", "buy"], count),
        "mw": rng.uniform(1, 50, count).round(1),
        "price": rng.uniform(0, 150, count).round(2),
    }
    (folder := folder / f"{steps}-{days}").mkdir()
    pd.DataFrame(offers).to_csv(folder / "offers.csv", index=False)
    owners = {"unit": [f"u{number}" for number in range(20)], "company": "Own"}
    pd.DataFrame(owners).to_csv(folder / "owners.csv", index=False)
    return [folder]


def scaling() -> None:
    with tempfile.TemporaryDirectory() as folder:
        heading("day", "steps", "read, s", "clear, s", "NumPy, s", "best response, s", "MB")
        for steps in (48_000, 480_000):
            day_row("made up", made_up(Path(folder), steps, 1), "Own")
        backtest_heading()
        for days in (10, 100):
            backtest_row("made up", made_up(Path(folder), 4800, 7 + days), company="Own")


if __name__ == "__main__":
    run_parts([day, prices, portfolios, battery, scaling])
