"""The inner objects of one plain hour, for tests below the commands."""

import pybid
from pybid.bidding.grid import GridOptions
from pybid.bidding.problem import BidOptions, bidding_problem
from pybid.data.horizon import Horizon
from pybid.data.hours import Hour
from pybid.engines.problem import Model
from pybid.market.builder import MarketOptions, ModelInputs, Period
from pybid.market.model import MarketModel
from pybid.market.settlement import Company


def model_of(case, model, **options):
    period = Period(pybid.read_case(case))
    return MarketModel(ModelInputs((period,), MarketOptions(Model(model), **options)))


def problem_of(case, units, model="dc", segments=3, multipliers=None, contract=None, **more):
    """`units` count from 0."""
    market = MarketOptions(Model(model), segments, engine=more.pop("engine", "embedded"))
    horizon = Horizon((Hour(contracts={"": contract} if contract else {}),))
    options = BidOptions(GridOptions(multipliers), **more)
    company = Company(tuple(units), ("",))
    return bidding_problem(pybid.read_case(case), horizon, market, company, options)
