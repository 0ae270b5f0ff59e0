"""`pybid.bid`."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Literal

from pybid.api import desk
from pybid.api.arguments import Units, grid_of, market_options, one_of, seconds, tie_rule
from pybid.api.running import Where, run
from pybid.engines.choice import resolve_engine
from pybid.errors import InputError
from pybid.io.cases import read_case
from pybid.jobs.bidding import BiddingJob
from pybid.jobs.coupled_bidding import DayBidding
from pybid.jobs.uncertain import ScenarioJob
from pybid.market.auction import MarketOptions
from pybid.problem import Model
from pybid.results import Result
from pybid.strategy.answer import BidOptions
from pybid.strategy.risk import DEFAULT_ALPHA

_METHODS: tuple[Literal["search", "misocp"], ...] = ("search", "misocp")


def bid(
    case: object,
    units: Units | None = None,
    *,
    company: str | None = None,
    owners: object = None,
    model: str = "ac",
    load: object = None,
    conditions: object = None,
    offers: object = None,
    contracts: object = None,
    scenarios: object = None,
    alpha: float = DEFAULT_ALPHA,
    beta: float = 0.0,
    rules: object = None,
    ramps: object = None,
    segments: int | None = None,
    multipliers: Iterable[float] | None = None,
    prices: Iterable[float] | None = None,
    ties: str = "optimistic",
    cents: bool = False,
    method: str = "search",
    solver: str | None = None,
    time_limit: float | None = None,
    voll: float | None = None,
    linear_limit: float | None = None,
    ac_check: bool = True,
    engine: str = "auto",
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | PathLike[str] | None = None,
) -> Result:
    """The offers that earn the owner of `units` most, hour by hour, in MW, $/MWh and $/h.

    `units` are numbers, counted from 1, or names. `time_limit` is in seconds for each hour.
    `offers` are the rivals'. docs/api.md has every argument.

    >>> import pybid
    >>> pybid.bid("paper3", units=[2], model="dc").summary.profit.round(2).tolist()
    [1100.0]
    """
    limits, risk = desk.rules_of(rules), desk.risk_of(alpha, beta, scenarios)
    segments = desk.segments_within(segments, limits)
    market = market_options(model, segments, voll, resolve_engine(engine, solver), linear_limit)
    options = BidOptions(
        grid=replace(grid_of(multipliers, prices), rules=limits),
        ties=tie_rule(ties),
        method=one_of("method", method, _METHODS),
        time_limit=seconds(time_limit),
        cents=bool(cents),
        solver=solver,
    )
    _refuse_mismatch(market, options)
    _refuse_unsupported(options, scenarios=scenarios, ramps=ramps)
    network = read_case(case)
    hours = desk.read_hours(network, load, conditions, contracts, scenarios)
    own = desk.company_units(desk.at_its_widest(network, hours), units, company, owners)
    desk.refuse_scaling_own_offers(hours, own)
    rivals = desk.checked_offers(offers, network, hours, limits)
    given = network, own, market, options, bool(ac_check), rivals
    job = BiddingJob(*given) if risk is None else ScenarioJob(*given, risk)
    record = {
        "units": [row + 1 for row in job.units],
        "model": market.model.value,
        "segments": market.segments,
        "multipliers": options.grid.multipliers,
        "prices": options.grid.prices,
        "ties": options.ties,
        "cents": options.cents,
        "method": options.method,
        "time_limit": options.time_limit,
        "voll": market.voll,
        "linear_limit": market.linear_limit,
        **desk.desk_record(limits, risk, ramps),
    }
    where = Where(workers, executor, out)
    if binding := desk.binding_ramps(ramps, network, hours):
        day = DayBidding(job, hours, binding)
        return run("bid", day, network, [day.whole], record, where)
    return run("bid", job, network, hours, record, where, None if ramps is None else _uncoupled)


def _uncoupled(result: Result) -> Result:
    """Where no ramp can bind, the hourly offers are the answer."""
    summary = result.summary.assign(hourly_offers_profit=result.summary["profit"])
    return replace(result, frames={**result.frames, "summary": summary})


def _refuse_unsupported(options: BidOptions, **tables: object) -> None:
    for name in (name for name, table in tables.items() if table is not None):
        if options.method == "misocp":
            raise InputError(f"the misocp method has no {name}; use the search method")
        if options.cents:
            raise InputError(
                f"cents can't be used with {name}; for whole cents give the rule tick=0.01"
            )
    tick = options.grid.rules.step if options.grid.rules else None
    if options.cents and tick and abs(0.01 / tick - max(round(0.01 / tick), 1)) > 1e-9:
        raise InputError(f"whole cents would break the rules' tick of {tick:g}; leave out cents")


def _refuse_mismatch(market: MarketOptions, options: BidOptions) -> None:
    if options.method == "search":
        if options.solver is not None:
            raise InputError("solver is for the misocp method; the search has no use for it")
    elif market.model is Model.AC:
        raise InputError(
            "the misocp method needs the market's dual, and the ac market is not convex; "
            "use the model soc or dc, or the search method"
        )
    elif options.ties == "pessimistic" or options.cents:
        raise InputError(
            "the misocp method breaks every tie in the company's favour; "
            "use the search method for pessimistic ties and whole cents"
        )
