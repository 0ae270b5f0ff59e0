"""Tables that users of similar tools have reported, where the shared folder holds them."""

import pytest

import pybid
from pybid.io.loads import read_load
from pybid.io.offers import read_offers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

THREE_HOURS = (
    *("date_span", "millisecond_drift", "operator_headers", "region_text", "tagged_rows"),
    *("unnamed_time_index", "wrong_separator"),
)
LOADS = {
    **{name: [212, 198, 187] for name in THREE_HOURS},
    "date_column_ignored": [*range(170, 217, 2)],
    "periods_as_hours": [161.5 + 2 * hour for hour in range(24)],
    "clock_flag": [208, 195, 180, 171],
    "hours_across": [*range(3000, 3921, 40)],
    "subhourly": [206, 193],
}


@pytest.fixture
def reported(shared):
    return shared / "data" / "reported"


@pytest.mark.parametrize("name", LOADS)
def test_loads(name, reported):
    case = "case118" if name == "hours_across" else "case14"
    result = pybid.clear(case, model="dc", load=reported / f"{name}_a.csv")
    supplied = result.dispatch.groupby("hour", sort=False).mw.sum()
    assert supplied.tolist() == pytest.approx(LOADS[name])


def cleared(reported, name):
    load, offers = reported / "load_two_hours.csv", reported / f"{name}_a.csv"
    return pybid.clear("paper3", model="dc", load=load, offers=offers)


def test_an_offer_for_one_hour(reported):
    prices = cleared(reported, "offer_hour_column").prices
    assert prices.groupby("hour").lmp.mean().tolist() == pytest.approx([11, 17])


def test_offers_for_another_day(reported):
    with pytest.raises(pybid.InputError, match=r"2025-05-13.*2025-05-14"):
        cleared(reported, "offer_other_day")


def test_a_curve_along_a_row(reported):
    case = pybid.read_case("paper3")
    hours = read_load(reported / "load_two_hours.csv", case)
    offers = read_offers(reported / "offer_curve_across_a.csv", case, hours)
    curves = [(offers[hour][0].mw.tolist(), offers[hour][0].price.tolist()) for hour in (1, 2)]
    assert curves == [([50, 70], [12, 25])] * 2
