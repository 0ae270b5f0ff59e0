"""Conditions that say on or off bind the operator."""

import pytest

import pybid
from tests.day_ahead.markets import clear, peaker
from tests.tables import quiet, table

pytestmark = quiet


@pytest.mark.parametrize(
    "tables",
    [
        {"conditions": table("unit,hour,on", "2,2,on")},
        {"conditions": table("hour,unit 2", "2,on")},
        {"scenarios": table("scenario,probability,unit,hour,on", "a,1,2,2,on")},
    ],
    ids=["long", "wide", "scenario"],
)
def test_a_listed_unit_held_on_in_one_hour_is_free_in_the_others(tables):
    assert clear(peaker([50, 50, 50, 150], **tables)).commitment.on.tolist() == [0, 1, 0, 1]


def test_any_other_unit_needs_all_its_hours():
    with pytest.raises(pybid.InputError, match="given for some hours, but not for hour 1"):
        clear(peaker([50, 50], conditions=table("unit,hour,on", "1,2,on")))
