"""The ways to state a merger, and a company that loses a unit."""

import pytest
from pytest import approx

import pybid
from pybid.run.companies import all_companies, one_company
from pybid.run.study import study_of
from tests.tables import merit_order, quiet, table

pytestmark = quiet

DC = {"model": "dc", "workers": 1, "ac_check": False}
OWNERS = table("unit,company", "1,A", "2,B", "3,C")
MERGED = table("unit,company", "1,A", "2,BC", "3,BC")


def market(**tables):
    return pybid.read_market(merit_order(), owners=OWNERS, **tables)


def edited():
    copy = market().copy()
    copy.owners.loc[[1, 2], "company"] = "BC"
    return copy


@pytest.mark.parametrize(
    ("case", "given"),
    [
        (market, {"units": [2, 3]}),
        (market, {"company": ["B", "C"]}),
        (market, {"company": "b + c"}),
        (market, {"company": "B,C"}),
        (market, {"company": "BC", "owners": MERGED}),
        (edited, {"company": "BC"}),
        (lambda: pybid.read_market(market(), owners=MERGED), {"company": "BC"}),
        (merit_order, {"company": "BC", "owners": MERGED.assign(formerly=[None, "B", "C"])}),
    ],
)
def test_each_way_to_state_a_merger_gives_its_parts(case, given):
    study = study_of("bid", case(), given)
    company = one_company(study.inputs, study.arguments)
    assert (company.units, [part.units for part in company.parts]) == ((1, 2), [(1,), (2,)])
    if given.get("company") == "BC":
        assert all_companies(study.inputs)["BC"] == company
        assert all_companies(study.inputs)["A"].parts == ()


def test_a_merged_company_takes_over_its_parts_contracts():
    held = market(contracts=table("company,bus,mw,price", "B,2,10,30", "C,2,5,40", "A,2,50,99"))
    for given in ({"company": "B+C"}, {"company": "BC", "owners": MERGED}):
        result = pybid.bid(held, multipliers=[1], **given, **DC)
        assert result.summary.profit[0] == approx(10 * (30 - 21) + 5 * (40 - 21))


def test_a_part_that_does_not_exist_is_named():
    with pytest.raises(pybid.InputError, match="no company 'D'"):
        pybid.bid(market(), company="B+D", **DC)


def test_a_unit_that_is_out_of_service_is_dropped_with_a_warning():
    idle = edited()
    idle.units.loc[3, ["in_service", "name"]] = False, "old oil"
    result = pybid.bid(idle, company="BC", **DC)
    assert result.options["units"] == [2]
    assert "'BC' is without old oil: out of service" in result.warnings[0]
    assert pybid.bid(idle, company="A", **DC).warnings == ()
