"""What a backtest says in words."""

import pandas as pd

from pybid.data.results import ResultData
from pybid.report.words import CENT, count, dollars, figure, listed

NAMES = {"at_cost": "at cost", "best": "best offers", "hindsight": "hindsight"}
MONEY = {
    "day_ahead": "day ahead $",
    "real_time": "real time $",
    "make_whole": "make-whole $",
    "cost": "cost $",
    "profit": "profit $",
}


def profits(result: ResultData) -> pd.DataFrame:
    """Day × strategy."""
    return result.days.pivot(index="day", columns="strategy", values="profit")


def totals(result: ResultData) -> pd.DataFrame:
    """By strategy, over the days that all of them have, with the system's figures."""
    whole = profits(result).dropna().index
    own, system = (
        f[f["day"].isin(whole)].groupby("strategy") for f in (result.days, result.summary)
    )
    system_totals = system[["cost", "shed"]].sum().rename(columns={"cost": "system_cost"})
    return own[list(MONEY)].sum().join(system_totals).reset_index()


def headline(result: ResultData) -> str:
    whole = profits(result).dropna()
    if whole.empty:
        return "No day has an answer" + " for every strategy" * (whole.shape[1] > 1) + "."
    earned, span = whole.sum(), f"Over {count(len(whole), 'day')}"
    if "best" not in earned:
        who = "the company" if result.options["units"] else "all units and stores together"
        ways = {"at_cost": "at cost", "hindsight": "with hindsight"}
        each = listed(f"{dollars(earned[name])} {ways[name]}" for name in earned.index)
        return f"{span} {who} would have earned {each}."
    text = f"{span} the best offers would have earned {dollars(earned['best'])}"
    if "at_cost" not in earned:
        return f"{text}."
    gain = earned["best"] - earned["at_cost"]
    return f"{text}, {_more_or_less(gain)} {'as' if abs(gain) < CENT else 'than'} at cost."


def _more_or_less(gain: float) -> str:
    if abs(gain) < CENT:
        return "the same"
    return f"{dollars(abs(gain))} {'less' if gain < 0 else 'more'}"


def points(result: ResultData) -> list[tuple[str, str]]:
    by_day, found = profits(result), []
    whole = by_day.dropna()
    if len(whole) > 1 and {"best", "at_cost"} <= set(whole):
        gain = (whole["best"] - whole["at_cost"]).round(2)
        text = f"They beat offering at cost on {(gain > 0).sum()} of {len(gain)} days"
        worst = f"lost to it on {(gain < 0).sum()}, most on day {gain.idxmin()}, by "
        found.append(
            ("How often", text + f", and {worst}{dollars(-gain.min())}" * int(gain.min() < 0) + ".")
        )
    if len(whole) and {"best", "hindsight"} <= set(whole):
        text = _more_or_less((whole["hindsight"] - whole["best"]).sum())
        found.append(("With hindsight", f"A market that knew the actuals would have paid {text}."))
    if len(whole):
        each = (
            f"{dollars(row.system_cost)} and {figure(row.shed, 1)} MWh ({NAMES[row.strategy]})"
            for _, row in totals(result).iterrows()
        )
        found.append(("The system", f"Production cost and shed load are {listed(each)}."))
    if lost := by_day.index.difference(whole.index).tolist():
        text = f"The totals leave out day{'s' * (len(lost) > 1)} {listed(lost)}, with no answer."
        found.append(("What is missing", text))
    if not result.options["actuals"]:
        found.append(("The actuals", "No actuals were given, so the forecasts came true."))
    return found
