"""What scenarios add to a bid or an evaluation."""

from pybid.data.results import ResultData
from pybid.report.html.content import Section, columns
from pybid.report.plots.comparisons import scenario_panels, scenario_totals
from pybid.report.reading import has, risk_span
from pybid.report.words import dollars

_BY_SCENARIO = {
    "scenario": "scenario",
    "probability": "probability",
    "profit": "these offers, $",
    "baseline_profit": "at cost, $",
    "mean_offers_profit": "offers for the mean, $",
    "perfect_profit": "if known, $",
}
_TOTALS = {
    "information_value": "Knowing the scenario beforehand would add {}.",
    "mean_offers_loss": "Bidding for the mean scenario would lose {}.",
}


def risk(result: ResultData) -> str:
    if not has(result, "scenarios") or (totals := scenario_totals(result))["profit"].isna().all():
        return ""
    answered, profit = result.summary.dropna(subset=["profit"]), totals["profit"].dropna()
    sentences = [
        f"Profit runs from {dollars(profit.iloc[0])} in {profit.index[0]} to "
        f"{dollars(profit.iloc[-1])} in {profit.index[-1]}."
    ]
    sentences += [
        words.format(dollars(answered[column].sum()))
        for column, words in _TOTALS.items()
        if column in answered and answered[column].notna().all()
    ]
    if beta := result.options.get("beta"):
        tail = f"The worst scenarios (CVaR{risk_span(result)})"
        sentences.append(f"{tail} have a weight of {beta:g} in the objective.")
    return " ".join(sentences)


def sections(result: ResultData) -> list[Section]:
    if not has(result, "scenarios"):
        return []
    words = (
        "One set of offers serves every scenario. Elsewhere on this page, prices, flows and "
        "profits are expected values."
    )
    table = columns("", scenario_totals(result).reset_index(), _BY_SCENARIO)
    return [Section("Scenarios", words, scenario_panels(result), [table])]
