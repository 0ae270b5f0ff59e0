"""What changes by snapshot in a PyPSA network's lines, transformers and links."""

from typing import Any

import numpy as np

from pybid.data.errors import quoted
from pybid.io import pypsa
from pybid.io.market.draft import MarketDraft, varies
from pybid.io.market.pypsa_series import error, finite, series_of
from pybid.io.pypsa_attributes import active, curves

HOURLY = {
    "lines": "s_max_pu",
    "transformers": "s_max_pu",
    "links": "p_min_pu p_max_pu marginal_cost efficiency p_set",
}


def add_hourly_limits(net: Any, draft: MarketDraft) -> None:
    rows = draft.rows_of("branch")
    for kind in ("line", "transformer"):
        shares = series_of(net, f"{kind}s", "s_max_pu")
        for branch in active(net, f"{kind}s").itertuples():
            place = f"{kind} {quoted(branch.Index)}"
            share = finite(place, "s_max_pu", shares[branch.Index], draft)
            if varies(share) or not share[0]:
                limit = np.where(
                    share == 0, 0.0, share * pypsa.capacity(net, branch, "s_nom", place)
                )
                draft.rows["branch"][rows[place][0]]["rateA"] = limit.max()
                draft.set_hourly("branch", rows[place][0] + 1, limit=limit)
    _add_links(net, draft)


def _add_links(net: Any, draft: MarketDraft) -> None:
    series = {name: series_of(net, "links", name) for name in HOURLY["links"].split()}
    curved = {*curves(net, "links", "marginal_cost"), *curves(net, "links", "efficiency")}
    rows = draft.rows_of("dcline")
    for link in active(net, "links").itertuples():
        place, held = f"link {quoted(link.Index)}", series["p_set"][link.Index]
        low, high, cost, efficiency = (
            finite(place, name, series[name][link.Index], draft) for name in list(series)[:4]
        )
        size = pypsa.capacity(net, link, "p_nom", place)
        low, high = (
            np.where(np.isnan(held), np.where(share == 0, 0.0, share * size), held)
            for share in (low, high)
        )
        hourly = {
            n: each for n, each in (("cost", cost), ("efficiency", efficiency)) if varies(each)
        }
        if varies(low) or varies(high):
            hourly |= {"minimum": low, "limit": high}
        if not hourly:
            continue
        if link.Index in curved or ("cost" in hourly and link.marginal_cost_quadratic):
            raise error(place, "pybid can't vary one by snapshot that has a curve of cost or loss")
        if (low > high).any():
            hour = draft.hours[int((low > high).argmax())]
            raise error(place, f"its p_min_pu is above its p_max_pu in hour {hour}")
        if "minimum" in hourly and np.isinf(low).any():
            raise error(place, "give it a finite p_nom, as it runs both ways and varies")
        draft.rows["dcline"][rows[place][0]] |= {"Pmin": low.min(), "Pmax": high.max()}
        draft.set_hourly("dc_line", rows[place][0] + 1, **hourly)
