"""What a cleared auction costs its buyers and society, by period."""

import numpy as np

from pybid.data.arrays import Bools, Floats, sums
from pybid.market.exchange.clearing import Cleared
from pybid.market.exchange.settlement import Earnings


def is_counted(cleared: Cleared) -> Bools:
    """By step. Where one zone's curves are all the others' together, those count no second time."""
    whole, book = cleared.terms.whole, cleared.auction.book
    return np.ones(len(book), bool) if whole is None else book.zone == whole


def auction_totals(cleared: Cleared, true: Earnings | None = None) -> dict[str, Floats]:
    """Sales cost what they ask, but for those whose `true` cost is known. The price is weighted by
    purchases, and buyers' surplus is what they bid less what they pay."""
    book, lengths = cleared.auction.book, cleared.auction.lengths
    mw = cleared.accepted * is_counted(cleared)
    price = np.nan_to_num(cleared.prices[book.period, book.zone])
    bought, sold, asked = mw * book.is_buy, mw * ~book.is_buy, book.price * ~book.is_fixed

    def total(values: Floats) -> Floats:
        return np.where(cleared.is_answered, sums(book.period, values, len(lengths)), np.nan)

    is_known = np.zeros(len(book), bool)
    is_known[true.rows if true else []] = True
    cost = total(sold * asked * ~is_known) * lengths + (true.cost if true else 0.0)
    for number in np.flatnonzero(cleared.choice.is_on).tolist():
        if (own := (book.order == number) & ~is_known).any():
            cost[book.period[own].min()] += cleared.auction.orders[number].fixed_cost
    priced = np.ma.masked_invalid(cleared.prices).mean(axis=1).filled(np.nan)
    traded, paid = total(bought), total(bought * price)
    return {
        "mw": traded,
        "price": np.where(traded > 0, paid / np.maximum(traded, 1e-9), priced),
        "load_payment": paid * lengths,
        "unit_revenue": total(sold * price) * lengths,
        "cost": cost,
        "value": total(bought * asked) * lengths,
        "buyers_surplus": total(bought * ~book.is_fixed * (book.price - price)) * lengths,
    }


def auction_harm(actual: dict[str, Floats], competitive: dict[str, Floats]) -> dict[str, Floats]:
    """From the totals of two clearings. Buyers who go without count their lost surplus too."""
    rise = actual["price"] - competitive["price"]
    welfare = [each["value"] - each["cost"] for each in (actual, competitive)]
    return {
        "price_rise": rise,
        "lerner": rise / np.where(actual["price"] > 0, actual["price"], np.nan),
        "consumer_cost": competitive["buyers_surplus"] - actual["buyers_surplus"],
        "welfare_loss": welfare[1] - welfare[0],
    }
