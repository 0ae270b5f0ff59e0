"""Who matters most over all the hours screened, when, and behind which line."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pybid.data.results import ResultData, currency_sign, period_hours
from pybid.monitor.proof import counts_best_case, is_proved, left_out, named_hours, proof_covers

Result = TypeVar("Result", bound=ResultData)

LEAST_GAIN = 0.5  # $/h
_COLUMNS = (
    *("company", "consumer_cost", "gain", "welfare_loss"),
    *("hours_with_gain", "hours_pivotal", "worst_hour", "line", "finding"),
)
_OF_A_NETWORK: dict[str, Any] = {"line": "", "network_pivotal": False, "three_pivotal": False}


def with_ranking(result: Result) -> Result:
    """By what the company's best offers cost consumers, and then by its gain."""
    companies = result.screen.groupby("company", sort=False)
    rows = pd.DataFrame([_row(result, str(name), own) for name, own in companies], columns=_COLUMNS)
    # A company with no figure comes first: its price may have no limit.
    harm, gain = (rows[name].astype(float).fillna(np.inf) for name in ("consumer_cost", "gain"))
    ranking = rows.iloc[np.lexsort((-gain, -harm.clip(lower=0)))].reset_index(drop=True)
    ranking.insert(0, "rank", np.arange(1, len(ranking) + 1))
    screen = result.screen
    if "three_pivotal" in result.frames:
        screen = screen.assign(
            three_pivotal_tested=screen["hour"].isin(result.three_pivotal["hour"])
        )
    return replace(result, frames={**result.frames, "screen": screen, "ranking": ranking})


def _row(result: ResultData, name: str, own: pd.DataFrame) -> dict[str, Any]:
    own = own.assign(**{name: none for name, none in _OF_A_NETWORK.items() if name not in own})
    own = own.assign(hours=own["hour"].map(period_hours(result)))
    gaining = own[own["gain"] > LEAST_GAIN * own["hours"]]
    lines = gaining[gaining["line"] != ""].groupby("line")["consumer_cost"].sum()
    worst = own.sort_values("consumer_cost", ascending=False, kind="stable")
    row = {
        "company": name,
        **{total: own[total].sum(min_count=1) for total in _COLUMNS[1:4]},
        "hours_with_gain": _total(gaining["hours"]),
        "hours_pivotal": _total(own["hours"][_is_pivotal(own)]),
        "worst_hour": worst["hour"].iloc[0],
        "line": str(lines.idxmax()) if len(lines) else "",
    }
    return row | {"finding": " ".join(_sentences(result, row, own))}


def _total(hours: pd.Series) -> float:
    total = round(float(hours.sum()), 6)
    return total if total % 1 else int(total)


def _is_pivotal(own: pd.DataFrame) -> pd.Series:
    return own["pivotal"] | own["network_pivotal"].eq(True)


def _sentences(result: ResultData, row: dict[str, Any], own: pd.DataFrame) -> list[str]:
    def when(chosen: pd.Series) -> str:
        return named_hours(result, own["hour"][chosen])

    name, gains, said = row["company"], own["gain"] > LEAST_GAIN * own["hours"], []
    sign = currency_sign(result)
    has_ended = own["status"].isin(["optimal", "locally_optimal"])
    if gains.any():
        worst = own[own["hour"] == row["worst_hour"]].iloc[0]
        limit = "line " * (not row["line"].startswith("interface")) + row["line"]
        behind = f", behind {limit}" if row["line"] else ""
        peak = f" in hour {row['worst_hour']}" if gains.sum() > 1 else ""
        harm = row["consumer_cost"]
        said.append(
            f"{name} can gain {sign}{row['gain']:,.0f} in {when(gains)}{behind}. Consumers would "
            f"pay {sign}{abs(harm):,.0f} {'less' if harm < 0 else 'more'}, "
            f"and the average price would move by {worst['price_rise']:+,.2f} {sign}/MWh{peak}."
        )
        if counts_best_case(result):
            said.append("That is the best case of a tie.")
    elif is_proved(result, own):
        covered = proof_covers(result)
        said.append(f"{name} gains nothing worth having by leaving its costs, {covered}.")
    elif own["gain"].notna().any():
        said.append(f"No gain was found for {name}, but none is ruled out.")
    if (unlimited := own["status"] == "unbounded").any():
        said.append(f"The price paid to {name} has no limit in {when(unlimited)}.")
    if (stopped := ~has_ended & ~unlimited).any():
        said.append(f"The search for {name} did not finish in {when(stopped)}; it may gain more.")
    answered = own["hour"][own["gain"].notna()]
    if len(answered) and (missing := left_out(result, answered)):
        said.append(missing)
    if own["pivotal"].any():
        said.append(f"The others lack the capacity to serve the load in {when(own['pivotal'])}.")
    if (local := _is_pivotal(own) & ~own["pivotal"]).any():
        need = "the load and the reserve" if result.options.get("reserves") else "the load"
        if result.options["model"] == "ac":  # where a solver's failure is no proof
            said.append(f"No dispatch was found to serve {need} without it in {when(local)}.")
        else:
            said.append(f"The network cannot serve {need} without it in {when(local)}.")
    if own["three_pivotal"].any():
        said.append(f"It fails the three-pivotal-supplier test in {when(own['three_pivotal'])}.")
    return said
