import pandas as pd

from pybid.data.results import ResultData
from pybid.report.reading import with_reasons_once
from pybid.report.text.figures import company_title, frame_table, paragraphs
from pybid.report.text.layout import money, remarks

_MODELS = {
    "hour": "hour",
    "model": "chosen on",
    "profit": "promises $/h",
    "ac_profit": "earns on ac",
    "shortfall": "short of best",
    "gap_percent": "gap %",
    "baseline_percent": "gap at cost %",
    "status": "status",
}
_MATERIAL = 0.01  # of the best profit


def describe(result: ResultData) -> str:
    frame = result.compare
    shown = frame.assign(
        gap_percent=100 * frame["gap"], baseline_percent=100 * frame["baseline_gap"]
    )
    verdicts = [_verdict(model, frame[frame["model"] == model]) for model in ("dc", "soc")]
    gap = "The gap is how far the model's market cost lies below that of ac, for the same offers."
    return paragraphs(
        company_title(result, "Offers for"),
        frame_table(shown, _MODELS),
        [*filter(None, verdicts), gap, *remarks(with_reasons_once(result), ["reason"])],
    )


def _verdict(model: str, rows: pd.DataFrame) -> str:
    judged = rows.dropna(subset=["ac_profit"])
    if judged.empty:
        return ""
    promised, earned, short = judged[["profit", "ac_profit", "shortfall"]].sum()
    material = max(_MATERIAL * abs(earned + short), 0.5)
    if short > material:
        verdict = "misleads"
    else:
        verdict = "misstates the profit" if abs(promised - earned) > material else "serves"
    return (
        f"{model} {verdict}: its offers promise ${money(promised)} and earn ${money(earned)} "
        f"on ac, ${money(short)} short of the best."
    )
