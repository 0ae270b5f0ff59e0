"""The columns that an audit has on a network and on an exchange alike."""

from pybid.run.job import summary_columns

RUNS = "", "competitive_", "mitigated_"


def each_run(*figures: str) -> dict[str, type]:
    return {f"{prefix}{figure}": float for figure in figures for prefix in RUNS}


SUMMARY = summary_columns(
    **each_run("price", "load_payment", "cost"),
    **dict.fromkeys(("lerner", "consumer_cost", "welfare_loss", "output_gap"), float),
    conduct_failures=int,
    mitigated_units=int,
)
