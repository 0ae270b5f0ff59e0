import re

from pybid.data.results import ResultData
from pybid.report.text.layout import money
from pybid.report.words import count

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def describe(result: ResultData) -> str:
    """Every unit is listed, however many there are, so that the output can be searched."""
    total, units = result.summary.to_dict("records")[0], result.units
    listing = units[["unit"]].assign(
        name=units["name"].map(_plain),
        bus=units["bus"].map(_plain),
        **{
            "Pmin MW": units["pmin"].map(money),
            "Pmax MW": units["pmax"].map(money),
            "$/MWh at Pmin": units["low_cost"].map(money),
            "at Pmax": units["high_cost"].map(money),
            "in service": units["in_service"].map({True: "yes", False: "no"}),
        },
    )
    if not units["name"].str.len().any():
        del listing["name"]
    hours = result.options.get("hours")
    load = f"{money(total['load'])} MW" + (
        f" at the peak of {count(hours, 'hour')}" if hours else ""
    )
    parts = [
        f"{_plain(result.options['case'])}: {total['buses']:,} buses, {total['branches']:,} "
        f"branches and {total['units']:,} units in service\nload {load}; "
        f"the units give {money(total['pmin'])} to {money(total['pmax'])} MW",
        listing.to_string(index=False),
    ]
    if result.warnings:
        parts.append("\n".join(["Worth checking:", *(f"- {_plain(w)}" for w in result.warnings)]))
    return "\n\n".join(parts)


def _plain(text: object) -> str:
    return _CONTROL_CHARACTERS.sub(" ", str(text))
