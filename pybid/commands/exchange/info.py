"""`info` on an exchange."""

import numpy as np
import pandas as pd

from pybid.data.arrays import sums
from pybid.data.exchange import day_name
from pybid.report.result import Result
from pybid.run.exchange import ExchangeInputs
from pybid.run.portfolios import unit_labels


def described_exchange(inputs: ExchangeInputs) -> Result:
    """Each unit's MWh are what it offers over all the days."""
    terms = inputs.exchange.terms
    days, count = [each for each in inputs.exchange.auctions if each.is_past], len(terms.units)
    mwh, zone = np.zeros(2 * count), np.full(count, "", object)
    for auction in days:
        book = auction.book
        mwh += sums(2 * book.unit + book.is_buy, book.mw * auction.lengths[book.period], 2 * count)
        zone[book.unit] = np.array(terms.zones, object)[book.zone]
    company = np.full(count, "", object)
    for name, own in inputs.owners.items():
        company[list(own)] = name
    units = {"unit": unit_labels(terms), "company": company, "zone": zone}
    listing = pd.DataFrame({**units, "sell_mwh": mwh[::2].round(3), "buy_mwh": mwh[1::2].round(3)})
    summary = {
        "first_day": day_name(days[0].day),
        "last_day": day_name(days[-1].day),
        "days": len(days),
        "periods": sum(len(auction.hours) for auction in days),
        "zones": ", ".join(terms.zones),
        "units": count,
        "steps": sum(len(auction.book) for auction in days),
        "orders": sum(len(auction.orders) for auction in days),
    }
    frames = {"summary": pd.DataFrame([summary]), "units": listing.infer_objects()}
    kind = "curves" if inputs.exchange.has_curves else "prices"
    options = {"case": inputs.case.name, "exchange": kind, "currency": terms.currency}
    return Result("info", frames, options, inputs.notes)
