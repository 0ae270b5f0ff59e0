"""What the compiled code reads and writes.

Sellers are the units, then the storage resources, then whatever else injects, such as shed load.
The committable units have numbers of their own, and `Units.seller` gives their place. MW are
counted from a seller's minimum, and prices are per hour.
"""

from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints

PENALTY = 1e7  # $/MWh for what the market has no price for, such as load that can't be served
BARRED = 1e12  # $ for a schedule that a unit may not run
NO_MW = 1e-7
OFF = -1.0  # in place of a seller's available MW
SAMPLES = 8  # of a storage resource's net output in a period


class Stack(NamedTuple):
    """Period × step, from the cheapest, up to each period's `length`. `bottom` is the seller's MW
    below the step."""

    length: Ints
    price: Floats
    mw: Floats
    bottom: Floats
    seller: Ints


class Units(NamedTuple):
    """By committable unit, and then by period. A stop or start *in* a period precedes it."""

    seller: Ints
    of_seller: Ints  # by seller: its number here, or −1
    size: Floats  # its most MW
    before: Ints  # 1 if it was on, −1 if off, and 0 if the first period is free
    must: Bools
    may: Bools
    minimum: Floats
    on_price: Floats
    start_price: Floats  # in $, and then by kind of start
    first_stop: Ints  # then by kind: a start is of that kind or hotter after a stop from here on
    first_start_price: Floats  # if it has been off since before the first period
    least_start_price: Floats
    stop_price: Floats
    day: Ints  # by period
    most_starts: Floats  # then by day
    up_until: Ints  # the first period in which it may stop, after a start in this one
    down_until: Ints
    start_room: Floats  # its most MW in the period of a start
    stop_room: Floats  # and before a stop
    rise: Floats  # its ramps, in MW an hour
    fall: Floats
    initial: Floats  # MW, or infinity


class Limits(NamedTuple):
    """Period × limit on flows or on output, and for `factor` then by seller."""

    length: Ints
    factor: Floats
    least: Floats
    most: Floats
    overload_price: Floats
    transfer_mw: Floats  # period × DC line: its range. They are the last sellers.


class Reserves(NamedTuple):
    """Requirements come in the order in which they are bought."""

    need: Floats  # period × requirement
    shortage_price: Floats
    product: Ints
    is_member: Bools  # requirement × seller
    is_up: Bools  # by product
    mw: Floats  # period × product × seller
    price: Floats
    reach: Floats  # product × seller: the most of all its reserve that is due as soon


class Storage(NamedTuple):
    """By storage resource. Levels are in MWh."""

    seller: Ints
    initial: Floats
    least: Floats  # then by period
    most: Floats
    kept: Floats  # the share of the initial level that would be left
    charge_efficiency: Floats
    discharge_efficiency: Floats
    inflow: Floats  # then by period, as MWh before the first period's loss
    bottom: Floats  # the levels between which it may hold reserve
    top: Floats
    duration: float  # of reserve, in hours


class Market(NamedTuple):
    """One scenario, without what its bidders ask."""

    hours: Floats
    load: Floats  # by period: what the steps and the committable units' minimums must serve
    room: Floats  # period × seller
    stack: Stack
    units: Units
    limits: Limits
    reserves: Reserves
    storage: Storage


class Asked(NamedTuple):
    """The bidders' offers, which are the same in every scenario."""

    stack: Stack
    no_load: Floats  # unit × period: what it adds to the price of being on
    startup: Floats  # by unit: it multiplies the price of a start
    reserve: Floats  # period × product × seller: what it adds to the price
    storage: Floats  # resource × period: MW and a price to charge, and then to discharge


class Schedule(NamedTuple):
    """A commitment, and what the search knows of it."""

    on: Bools  # unit × period
    room: Floats  # period × seller: `OFF`, or the MW that its ramps leave it
    cost: Floats  # by period
    shortfall: Floats  # the MWh that are in that at the `PENALTY`
    start_stop_cost: Floats  # by unit
    # Unit × period. What starting or stopping it adds to that period's cost, or a lower bound:
    change: Floats
    is_exact: Bools
    relief: Floats  # the MWh of shortfall that the change ends
    surplus: Floats  # what it earns there as a price taker
    start_loss: Floats  # and how much less in the period of a start, or before a stop
    stop_loss: Floats


class Dispatch(NamedTuple):
    """One period's, as it is worked out. The first eight are by step of the sellers that are on."""

    price: Floats
    lower: Floats
    upper: Floats
    mw: Floats
    seller: Ints
    reduced_cost: Floats  # these three once the period is congested
    floor: Floats
    ceiling: Floats
    factor: Floats  # this and the next are scratch space
    injecting: Ints
    congestion: Floats  # by limit: its price
    still_needed: Floats  # by requirement
    reserve_price: Floats
    held: Floats  # product × seller, and then in all up and in all down
    holder: Ints  # for each purchase of reserve: its step, its requirement and its seller
    bought: Floats  # and its MW
    figures: Floats  # as named below
    lmp: Floats  # by seller


STEP_COUNT, PURCHASES, ENERGY_PRICE, SHORTFALL, UNSERVED, IS_CONGESTED = range(6)


class Outcome(NamedTuple):
    """Period × seller."""

    mw: Floats
    lmp: Floats
    offered_cost: Floats  # of its steps and its reserve
    reserve_revenue: Floats
    reserve: Floats  # period × product × seller
    energy_price: Floats  # by period
    congestion: Floats  # period × limit
    shortfall: Floats  # by period: MW that only the `PENALTY` covers
    starts: Floats  # unit × period: the price of a start, before any mark-up


class Work(NamedTuple):
    stack: Stack  # of all sellers
    now: Schedule
    saved: Schedule
    best: Bools
    dispatch: Dispatch
    outcome: Outcome
    # Storage resource × period: its net output, and the prices at which it gives less or more.
    storage: Floats
    reserve_room: Floats  # period × (up, down) × seller
    is_tried: Bools  # by unit
    paths: Bools  # rows for one unit's schedules
    table: Floats  # rows for the shortest path, by period
    links: Ints
    pieces: Floats  # slope, MWh open and MWh taken × (period × `SAMPLES`)
    samples: Floats  # period × `SAMPLES`


def work_for(market: Market, asked: Asked) -> Work:
    (periods, sellers), units = market.room.shape, len(market.units.seller)
    limits, (products, _) = market.limits.least.shape[1], market.reserves.reach.shape
    stores, requirements = len(market.storage.seller), len(market.reserves.product)
    steps = market.stack.price.shape[1] + asked.stack.price.shape[1] + 2 * stores
    active, purchases = steps + market.limits.transfer_mw.shape[1], steps * requirements

    def schedule() -> Schedule:
        return Schedule(
            np.zeros((units, periods), bool),
            market.room.copy(),
            np.zeros(periods),
            np.zeros(periods),
            np.zeros(units),
            np.zeros((units, periods)),
            np.zeros((units, periods), bool),
            *np.zeros((4, units, periods)),
        )

    price, mw, bottom = np.empty((3, periods, steps))
    stack = Stack(np.zeros(periods, np.intp), price, mw, bottom, np.empty(mw.shape, np.intp))
    dispatch = Dispatch(
        np.empty(active),
        np.empty(active),
        np.empty(active),
        np.empty(active),
        np.empty(active, np.intp),
        np.empty(active),
        np.empty(active),
        np.empty(active),
        np.empty(active + sellers),
        np.empty(active + sellers, np.intp),
        np.zeros(limits),
        np.zeros(requirements),
        np.zeros(requirements),
        np.zeros((products + 2, sellers)),
        np.empty((purchases, 3), np.intp),
        np.empty(purchases),
        np.zeros(6),
        np.zeros(sellers),
    )
    mw, lmp, offered_cost, reserve_revenue = np.zeros((4, periods, sellers))
    outcome = Outcome(
        *(mw, lmp, offered_cost, reserve_revenue),
        np.zeros((periods, products, sellers)),
        np.zeros(periods),
        np.zeros((periods, limits)),
        np.zeros(periods),
        np.zeros((units, periods)),
    )
    return Work(
        *(stack, schedule(), schedule(), np.zeros((units, periods), bool), dispatch, outcome),
        np.zeros((stores, periods, 3)),
        np.full((periods, 2, sellers), np.inf),
        np.zeros(units, bool),
        np.zeros((3, periods), bool),
        np.zeros((6, periods + 1)),
        np.zeros((3, periods + 1), np.intp),
        np.zeros((3, periods * SAMPLES)),
        np.zeros((periods, SAMPLES)),
    )
