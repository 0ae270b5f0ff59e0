import random

import pandas as pd
import pytest

from pybid.data.errors import InputError
from pybid.io.cases import read_case
from pybid.io.loads import read_load


def loads(source, case):
    return {hour.label: hour.applied_to(case).buses.pd.tolist() for hour in read_load(source, case)}


@pytest.mark.parametrize(
    "text",
    [
        "hour,factor\n2,1.2\n1,0.5\n",
        "hour,factor\n1,50%\n2,120%\n",
        "hour,factor (%)\n1,50\n2,120\n",
        "hour,load\n1,100\n2,240\n",
        "Date;Hour Ending;Demand (GW)\n06.07.2024;1;0,1\n06.07.2024;2;0,24\n",
        "hour,bus,load\n2,30,180\n1,20,25\n2,20,60\n1,30,75\n",
        "hour,bus,factor\n2,30,1.2\n1,20,.5\n2,20,1.2\n1,30,.5\n",
        "hour,30,20\n2,180,60\n1,75,25\n",
        "hour,Bus 20 (MW),bus_30\n1,25,75\n2,60,180\n",
        "hour,area,load\n1,1,25\n1,2,75\n2,1,60\n2,2,180\n",
        "Year,Month,Day,Period,1,2\n2020,7,6,1,25,75\n2020,7,6,2,60,180\n",
    ],
)
def test_shapes_give_one_load(text, write, case):
    assert loads(write(text), case) == {1: [0, 25, 75], 2: [0, 60, 180]}


def test_no_table_is_one_hour_at_the_cases_load(case):
    assert loads(None, case) == {1: [0, 50, 150]}


def test_the_built_in_day_and_a_file_of_its_name(case, write, monkeypatch):
    day = read_load("day", case)
    assert [hour.label for hour in day] == list(range(1, 25))
    assert max(hour.factor for hour in day) == 1
    monkeypatch.chdir(write("hour,factor\n7,2\n", "day").parent)
    assert loads("day", case) == {7: [0, 100, 300]}


def test_buses_not_listed_keep_their_load_with_a_warning(write, case):
    with pytest.warns(UserWarning, match="not listed keep the case's load: 30"):
        assert loads(write("hour,bus,load\n1,20,-5\n"), case) == {1: [0, -5, 150]}


def test_columns_that_could_be_buses_or_areas(write):
    case = read_case("case30")
    with pytest.raises(InputError, match="could be buses or areas"):
        read_load(write("hour,1,2,3\n1,10,20,30\n"), case)
    (hour,) = read_load(write("hour,area 1,area 2,area 3\n1,10,20,30\n"), case)
    sums = [hour.bus_load[case.buses.area == area].sum() for area in (1, 2, 3)]
    assert sums == pytest.approx([10, 20, 30])


def clock_day(day, zone="America/New_York"):
    start = pd.Timestamp(day)
    return pd.date_range(start, start + pd.Timedelta(days=1), freq="h", tz=zone, inclusive="left")


def shaped(labels):
    return "hour,factor\n" + "".join(f'"{label}",{at}\n' for at, label in enumerate(labels))


DAY = range(24)
HOURS = {
    "from 0": list(DAY),
    "25 numbered": list(range(1, 26)),
    "hour ending": [f"HE{hour + 1:02}" for hour in DAY],
    "hour ending, unpadded": [f"HE {hour + 1}" for hour in DAY],
    "clock": [f"{hour + 1}:00" for hour in DAY],
    "spans": [f"{hour:02}:00-{hour + 1:02}:00" for hour in DAY],
    "dated spans": [f"2024-07-06 {hour:02}:00-{hour + 1:02}:00" for hour in DAY],
    "am and pm": [f"{hour % 12 or 12}:00 {'AP'[hour // 12]}M" for hour in DAY],
    "iso": ["2024-12-31T23:00:00Z", "2025-01-01T00:00:00Z"],
    "day first": ["31/01/2024 23:00", "01/02/2024 00:00"],
    "day first, by the sequence": ["01/02/2024 23:00", "02/02/2024", "02/02/2024 01:00"],
    "month first, by the sequence": ["1/2/24 11:00 PM", "1/3/24 12:00 AM"],
    "month names": ["31-Jul-2024 23:00", "Aug 1, 2024 00:00"],
    "spring": [str(time) for time in clock_day("2024-03-10")],
    "autumn": [time.isoformat() for time in clock_day("2024-11-03")],
    "autumn, by zone names": [f"{time:%m/%d/%Y %H:%M %Z}" for time in clock_day("2024-11-03")],
    "spring, no zone": [f"{time:%d.%m.%Y %H:%M}" for time in clock_day("2024-03-31", "CET")],
    "marked second hour": ["HE01", "HE02", "HE02X", "HE03"],
    "dated 25": [f"2024-11-03 {hour}" for hour in range(1, 26)] + ["2024-11-04 1"],
    "dated 23": [f"2024-03-10 {hour}" for hour in range(1, 24)] + ["2024-03-11 1"],
}


@pytest.mark.parametrize("name", HOURS)
def test_hours_keep_their_labels_and_come_in_time_order(name, write, case):
    header, *rows = shaped(HOURS[name]).splitlines()
    random.Random(1).shuffle(rows)
    hours = read_load(write("\n".join([header, *rows])), case)
    assert [(hour.factor, hour.label) for hour in hours] == list(enumerate(HOURS[name]))


def test_clock_changes_with_no_zone_are_taken_with_a_warning(write, case):
    with pytest.warns(UserWarning, match="clocks going forward"):
        short = read_load(write(shaped(f"HE{hour + 1}" for hour in DAY if hour != 2)), case)
    assert len(short) == 23
    for form in ("%H:%M", "%Y-%m-%d %H:%M"):
        labels = clock_day("2024-11-03").strftime(form)
        with pytest.warns(UserWarning, match="clocks going back"):
            long = read_load(write(shaped(labels)), case)
        assert [hour.factor for hour in long] == list(range(25))
        assert [hour.label for hour in long[1:3]] == [labels[1], labels[1] + "*"]


def test_a_series_indexed_by_time(case):
    hours = read_load(pd.Series(100.0, clock_day("2024-11-03"), name="load"), case)
    assert [hour.label for hour in hours[1:3]] == [
        "2024-11-03 01:00-04:00",
        "2024-11-03 01:00-05:00",
    ]
    assert {hour.factor for hour in hours} == {0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (shaped([1, 2, 2]), "row 4, column 'hour': hour 2 is repeated from row 3"),
        (shaped(["HE1", "HE01"]), "row 3.*repeated"),
        (shaped([1, 2, 4]), "row 4, column 'hour': there is a gap between hours 2 and 4"),
        (shaped(hour + 1 for hour in DAY if hour != 2), "number the hours of a short day 1 to 23"),
        (shaped([1, 2, *range(2, 25)]), "row 4.*repeated"),
        (shaped(f"HE{hour + 1}" for hour in DAY if hour != 11), "gap"),
        (shaped(["2024-07-07 01:00", "2024-07-07 03:00"]), "gap"),
        (shaped(["2024-07-07 01:00", "2024-07-07 01:00"]), "repeated"),
        (shaped(["2024-07-07 23", "2024-07-08 1"]), "gap"),
        (shaped(["00:00", "00:15"]), "15 minutes apart"),
        (shaped([1, "Total"]), "row 3, column 'hour': 'Total' is not an hour"),
        (shaped([1, 1.5]), "not an hour"),
        (shaped(["2024-02-30 01:00"]), "not an hour"),
        (shaped([1, "02:00"]), "not written like the first"),
        (shaped([1, ""]), "row 3, column 'hour': the cell is blank"),
        ("hour,factor\n1,-1\n", "row 2, column 'factor': -1 is below 0"),
        ("hour,factor,load\n1,1,1\n", "both a factor and a load"),
        ("hour,load,20\n1,1,1\n", "the system's load and that of bus 20"),
        ("hour,faktor\n1,1\n", "column 'faktor' is no bus"),
        ("hour,20,bus 20\n1,1,1\n", "are one bus"),
        ("hour,20,,30\n1,1,2,3\n", "row 2.*no header"),
        ("hour,20,30\n1,1,x\n", "row 2, column '30': found 'x'"),
        ("hour,bus,load\n1,99,1\n", "row 2, column 'bus': small has no bus '99'"),
        ("hour,area,load\n1,9,1\n", "row 2, column 'area': small has no area 9"),
        ("hour,bus,load\n1,20,1\n1,20,2\n", "row 3.*bus 20 in hour 1 is repeated"),
        ("hour,bus,load\n1,20,1\n1,30,1\n2,20,1\n", "row 4.*hour 2 has no row for bus 30"),
    ],
)
def test_a_fault_names_its_place_and_cause(text, message, write, case):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read_load(write(text), case)
