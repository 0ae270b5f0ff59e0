import pytest

from pybid.data.errors import InputError
from pybid.data.hours import Hour
from pybid.io.offers import read_offers
from pybid.io.owners import read_owners

HEADER = "hour,unit,segment,mw,price\n"
HOURS = (Hour(1), Hour(2))


def test_offers_by_hour_and_unit_in_any_order(write, case):
    path = write(HEADER + "1,Alder,2,80,30\n,2,1,50,-5\n1,1,1,100,20\n")
    offers = read_offers(path, case, HOURS)
    assert {hour: set(units) for hour, units in offers.items()} == {1: {0, 1}, 2: {1}}
    offer = offers[1][0]
    assert (offer.mw.tolist(), offer.price.tolist()) == ([100, 80], [20, 30])
    assert offer.places == (f"{path}, row 4", f"{path}, row 2")


def test_offers_with_no_hour_hold_for_every_hour(write, case):
    offers = read_offers(write("unit,segment,mw,price,cost\n2,1,50,9,x\n"), case, HOURS)
    assert [offers[hour][1].price.tolist() for hour in (1, 2)] == [[9], [9]]


@pytest.mark.parametrize(
    ("written", "labels"),
    [
        ("HE02", (1, 2)),
        ("2", ("HE01", "HE02")),
        ("2", ("2020-07-06 1", "2020-07-06 2")),
        ("1:00 AM", ("00:00", "01:00")),
        ("2024-11-03T06:00Z", ("2024-11-03 01:00-04:00", "2024-11-03 01:00-05:00")),
        ("01:00*", ("01:00", "01:00*")),
        ("02/07/2024 0:00", ("2024-07-01 23:00", "2024-07-02 00:00")),
    ],
)
def test_an_hour_may_be_spelled_unlike_the_loads(written, labels, write, case):
    offers = read_offers(write(f"{HEADER}{written},1,1,5,9\n"), case, list(map(Hour, labels)))
    assert [len(offers[label]) for label in labels] == [0, 1]


def test_rounded_widths_are_fitted_to_the_range(write, case):
    offers = read_offers(write(HEADER + "1,2,1,60.01,1\n1,2,2,60.01,2\n"), case, HOURS)
    assert offers[1][1].mw.tolist() == pytest.approx([60.01, 59.99])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,1,1,5,20\n1,1,2,5,19", "row 3, column 'price': the price falls from 20 to 19"),
        ("1,1,1,5,20\n1,1,3,5,21", "row 3, column 'segment': .* no segment 2"),
        ("1,1,1,5,20\n1,1,1,5,21", "row 3, column 'segment': .* repeated from row 2"),
        ("1,1,0,5,20", "row 2, column 'segment': 0 is below 1"),
        ("1,1,1,-5,20", "row 2, column 'mw': -5 is below 0"),
        ("1,1,1,181,20", "row 2, column 'mw': unit 1 offers 181 MW, but has 180"),
        ("1,3,1,5,20", "row 2, column 'unit': unit 3 is out of service"),
        ("1,4,1,5,20", "row 2, column 'unit': unit 4 does not exist"),
        ("3,1,1,5,20", "row 2, column 'hour': the load has no hour 3"),
        ("01:00,1,1,5,20", "row 2, column 'hour': the load has no hour 01:00"),
        ("1,1,1,5,20\n,1,1,5,20", "row 3.*one for every hour"),
    ],
)
def test_a_fault_in_offers_names_its_row(rows, message, write, case):
    with pytest.raises(InputError, match=message):
        read_offers(write(HEADER + rows), case, HOURS)


def test_owners(write, case):
    path = write("Generator;Owner\nCedar;A, Inc.\n2;\n1;A, Inc.\n")
    assert read_owners(path, case) == {"A, Inc.": (0, 2)}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,A\nAlder,B", "row 3: unit 1 has two owners, 'A' and 'B'"),
        ("1,A\nElm,B", "row 3, column 'unit': unit Elm does not exist"),
        ("1,Acme\n2,ACME", "row 3.*look like one company"),
    ],
)
def test_a_fault_in_owners_names_its_row(rows, message, write, case):
    with pytest.raises(InputError, match=message):
        read_owners(write("unit,company\n" + rows), case)
