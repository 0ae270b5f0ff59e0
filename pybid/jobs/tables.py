"""A clearing as the tables that users see, under their own unit numbers and bus labels."""

from collections.abc import Mapping

import numpy as np

from pybid.arrays import Floats
from pybid.hourly import Schema, Table
from pybid.market.auction import Auction
from pybid.market.ties import Extremes
from pybid.market.venue import Venue
from pybid.problem import Solution

NO_FLOOR = "no unit can turn down, so the price has no lower limit; the next MW's is shown"
MARKET_TABLES: Schema = {
    "offers": {"unit": int, "segment": int, "mw": float, "price": float, "cost": float},
    "dispatch": {"unit": int, "bus": None, "mw": float, "profit": float, "name": str},
    "prices": {"bus": None, "lmp": float},
    "flows": {
        "branch": int,
        "from_bus": None,
        "to_bus": None,
        "mw": float,
        "limit": float,
        "mva": float,
    },
}


def market_tables(auction: Auction, venue: Venue, solution: Solution) -> dict[str, Table]:
    case, network = auction.case, auction.structure.network
    label, units, rows = case.buses.label, list(auction.unit_controls), network.branch_rows
    outputs, (mw, mva) = auction.outputs(solution), venue.equations.branch_flows(solution)
    return {
        "dispatch": {
            "unit": np.array(units) + 1,
            "bus": label[case.units.bus[units]],
            "mw": _tidy(outputs[units]),
            "profit": _tidy(np.array([auction.profit(u, outputs[u], solution) for u in units])),
            "name": [case.units.name[unit] for unit in units],
        },
        "prices": {"bus": label[network.bus_rows], "lmp": solution.lmp + 0.0},
        "flows": {
            "branch": rows + 1,
            "from_bus": label[case.branches.from_bus[rows]],
            "to_bus": label[case.branches.to_bus[rows]],
            "mw": _tidy(mw),
            "limit": np.where(np.isfinite(network.limit), network.limit, np.nan),
            "mva": _tidy(mva),
        },
    }


def _tidy(values: Floats) -> Floats:
    """Drops the digits that are only a solver's noise, and the sign of zero."""
    return values.round(8) + 0.0


def offer_table(auction: Auction, prices: Mapping[int, Floats]) -> Table:
    offers, none = [auction.offers[unit] for unit in prices], np.zeros(0)
    return {
        "unit": np.repeat(np.array(list(prices)) + 1, [len(offer.mw) for offer in offers]),
        "segment": [number + 1 for offer in offers for number in range(len(offer.mw))],
        "mw": np.concatenate([none, *(offer.mw for offer in offers)]),
        "price": np.concatenate([none, *prices.values()]),
        "cost": np.concatenate([none, *(offer.cost for offer in offers)]),
    }


def shed_warnings(auction: Auction, solution: Solution) -> list[str]:
    shed = float(solution.controls[auction.shed_controls].sum())
    return [f"{shed:,.1f} MW of load is shed"] if shed > 0.05 else []


def tie_warnings(auction: Auction, units: tuple[int, ...], extremes: Extremes) -> list[str]:
    """Says so, and names the cause, where the worst case is materially below the best."""
    best, worst = extremes.best_profit, extremes.worst_profit
    if best - worst <= max(0.5, 1e-3 * abs(best)):
        return [NO_FLOOR] if extremes.has_no_floor else []
    causes = []
    if extremes.dispatch_tied:
        outputs = auction.outputs(extremes.best), auction.outputs(extremes.worst)
        moved = np.abs(outputs[0] - outputs[1])
        rivals = [unit for unit in auction.offers if unit not in units and moved[unit] > 1e-3]
        for unit in sorted(rivals, key=lambda unit: -moved[unit])[:3]:
            offer = auction.offers[unit]
            segment = np.searchsorted(offer.edges, (outputs[0][unit] + outputs[1][unit]) / 2) - 1
            causes.append(
                f"the offers tie with unit {unit + 1}'s segment {segment + 1} "
                f"at {offer.price[segment]:.2f} $/MWh"
            )
        causes = causes or ["the offers tie with each other or with shed load"]
    if extremes.price_tied:
        buses = auction.unit_bus[list(units)]
        high, low = extremes.best.lmp[buses], extremes.worst.lmp[buses]
        widest = int(np.argmax(high - low))
        unit = units[widest]
        span = f"anywhere from {low[widest]:.2f} to {high[widest]:.2f} $/MWh"
        causes.append(
            f"supply ends exactly on a step, with unit {unit + 1} at "
            f"{auction.outputs(extremes.best)[unit]:,.1f} MW, so its price "
            + (f"can be {span}" if np.isfinite(worst) else "has no lower limit")
        )
    least = f"as little as {worst:,.2f}" if np.isfinite(worst) else "any amount less"
    return [f"the offers can earn {best:,.2f} $/h or {least}: {'; '.join(causes)}"]
