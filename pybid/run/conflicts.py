"""Arguments that each have a meaning, but none together."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import Any

from pybid.data.errors import InputError
from pybid.data.timeline import HOURS_IN_A_DAY
from pybid.run.arguments import SHARED, no_meaning

_BEYOND_THE_PAPER = {"commitment", "storage", "reserves", "contingencies", "interfaces", "limits"}
_UNCERTAIN = {"scenarios", "errors", "history"}
_NOT_ON_AN_EXCHANGE = {
    "load actual_load forecast_load voll": "its demand is the offers to buy",
    "scenarios errors draws seed": "history takes the place of scenarios and errors",
    "reserves reserve_offers": "it trades energy alone",
    "startup_offers no_load_offers storage_offers": "plant offers its steps there, as offers",
    "contingencies interfaces overload_price linear_limit": "its zones are joined by links",
    "window look_ahead": "it clears a day at a time",
    "start_from": "give the plant's state in its tables, as initial_hours and initial",
    "pricing method solver": "it clears and is searched by its merit order",
    "multipliers prices startup_multipliers no_load_multipliers": (
        "offers there are free; limit them with rules, as markup=0.1,cap=500"
    ),
    "mitigation thresholds physical": "no exchange mitigates offers, and audit tests their prices",
    "compare equilibrium": "that command needs a network",
}


def unmet_needs(arguments: Mapping[str, Any], tables: Collection[str]) -> dict[str, str]:
    """The options that can have no effect, each with the reason. `tables` are those in use."""
    present = {*tables, "mitigation"} if arguments["mitigation"] else {*tables}
    if _UNCERTAIN & present:
        present.add("uncertainty")
    return {
        name: option.needs.why.format(name)
        for name, option in SHARED.items()
        if option.needs and option.needs.name not in present
    }


def refuse_conflicts(command: str, arguments: Mapping[str, Any], tables: Collection[str]) -> None:
    for name, why in unmet_needs(arguments, tables).items():
        value = arguments[name]
        if not isinstance(value, Hashable) or value != SHARED[name].default:
            raise InputError(why)
    for conflict in _conflicts(command, arguments, tables):
        raise InputError(conflict)


def refuse_on_an_exchange(
    command: str, arguments: Mapping[str, Any], tables: Collection[str]
) -> None:
    """`tables` are those in use, and `arguments` are as the user gave them."""
    given = {
        name
        for name, value in arguments.items()
        if name not in tables
        and value is not None
        and (not isinstance(value, Hashable) or value != SHARED[name].default)
    }
    for names, why in _NOT_ON_AN_EXCHANGE.items():
        for name in sorted({command, *tables, *given - {"errors"}}.intersection(names.split())):
            raise InputError(f"an exchange has no use for {name}: {why}")


def misocp_obstacles(arguments: Mapping[str, Any], tables: Collection[str]) -> Iterator[str]:
    if _BEYOND_THE_PAPER.intersection(tables) or arguments["overload_price"]:
        yield (
            "the misocp method needs the dual of the paper's market, which has no commitment, "
            "storage, reserves or limits on flows but the branches' own"
        )
    if arguments["model"] == "ac":
        yield "the misocp method needs the market's dual, which soc and dc have; ac is not convex"
    if arguments["ties"] == "pessimistic":
        yield "the misocp method breaks every tie in the company's favour, so none is pessimistic"


def _conflicts(
    command: str, arguments: Mapping[str, Any], tables: Collection[str]
) -> Iterator[str]:
    is_misocp, commits = arguments["method"] == "misocp", "commitment" in tables
    model = arguments["model"]
    if arguments["linear_limit"] is not None and model != "soc" and command != "compare":
        yield f"linear_limit replaces the soc model's thermal limit; {model} has its own"
    if arguments["risk"] == "day" and _UNCERTAIN.isdisjoint(tables):
        yield "risk says how scenarios are weighed; give scenarios or errors too"
    if is_misocp:
        yield from (f"{why}; use the search method" for why in misocp_obstacles(arguments, tables))
    if arguments["solver"] is not None and not (is_misocp or commits):
        yield "solver is for the misocp method and for unit commitment, and neither is in use"
    tick = (arguments["rules"] and arguments["rules"].step) or 0.01
    if arguments["cents"] and abs(0.01 / tick - max(round(0.01 / tick), 1)) > 1e-9:
        yield f"whole cents would break the rules' tick of {tick:g}; leave out cents"
    if command == "screen" and arguments["voll"] and (arguments["cents"] or is_misocp):
        yield (
            "with voll a company may withhold segments, and these have no price for cents or the "
            "misocp method to choose"
        )
    if (arguments["window"] or 0) % HOURS_IN_A_DAY:
        if arguments["risk"] == "day":
            yield f"for {command}, risk over the day needs windows of whole days"
        if commits and "look_ahead" in no_meaning(command):
            yield f"make-whole is paid by the day, so {command} needs windows of whole days"
        if "errors" in tables:
            yield "offers are judged by the day, so errors need windows of whole days"


def refuse_in_a_backtest(given: Mapping[str, Any], *, searches: bool) -> None:
    """`given` are the user's own arguments. It `searches` with any strategy but at_cost."""
    if given.get("window") not in (None, HOURS_IN_A_DAY):
        raise InputError("a backtest clears a day at a time; leave out window")
    if given.get("look_ahead") and searches:
        raise InputError(
            "with look_ahead, a day's offers would hang on those of the next, which are not yet "
            "chosen; leave it out, or choose the strategy at_cost alone"
        )
    if given.get("ac_check"):
        raise InputError("a backtest makes no AC check; to clear on the real network, choose ac")
