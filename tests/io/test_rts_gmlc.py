import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.io.markets import DC, assert_saved_alike, cost, output, unlisted, unnoted
from tests.io.samples import edited
from tests.tables import quiet

pytestmark = quiet
THERMAL = (
    "Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,"
    "Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,"
    "Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,"
    "HR_incr_1,HR_incr_2,VOM"
)
NONE = "," * 18


def series(header, values):
    rows = (f"2021,3,{9 + hour // 24},{hour % 24 + 1},{values(hour)}\n" for hour in range(48))
    return f"Year,Month,Day,Period,{header}\n" + "".join(rows)


FILES = {
    "SourceData/bus.csv": """\
Bus ID,Bus Type,MW Load,MVAR Load,MVAR Shunt B,Area,lat
11,Ref,30,6,0,1,50.1
12,PQ,10,2,5,1,50.2
21,PV,60,9,0,2,50.3
""",
    "SourceData/branch.csv": """\
UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,Tr Ratio
A,11,12,0.001,0.02,0.01,300,330,0
B,12,21,0.001,0.03,0,250,280,1.02
""",
    "SourceData/dc_branch.csv": "UID,From Bus,To Bus,MW Load\nD,11,21,15\n",
    "SourceData/gen.csv": f"""\
GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,QMax MVAR,QMin MVAR,Pump Load MW,\
Storage Roundtrip Efficiency,{THERMAL}
11_STEAM,11,STEAM,Coal,Coal,200,50,90,-40,0,0,2.5,4,2,12,6,1,300,200,100,10,2,0.25,0.5,1,\
12000,9000,10000,1
21_CT,21,CT,Gas CT,NG,40,10,20,-9,0,0,1,1,4,1,0,0,9,8,7,0,4,0.25,1,NA,15000,11000,NA,0
12_WIND,12,WIND,Wind,Wind,70,0,0,0,0,0{NONE}
21_HYDRO,21,HYDRO,Hydro,Hydro,20,0,5,-5,0,0{NONE}
21_CSP,21,CSP,CSP,Solar,30,5,0,0,0,0{NONE}
12_STORE,12,STORAGE,Storage,Storage,10,0,0,0,8,81{NONE}
""",
    "SourceData/storage.csv": """\
GEN UID,Max Volume GWh,Initial Volume GWh,position
12_STORE,0.04,0.01,head
12_STORE,0.09,0.01,tail
21_HYDRO,1,0.5,head
""",
    "SourceData/reserves.csv": """\
Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Eligible Device SubCategories,\
Direction
Spin_Up_R1,600,4,1,"(Coal,Gas CT,Wind)",Up
Reg_Down,300,3,"(1,2)","(Coal,Gas CT)",Down
Flex_Up,1200,9,"(1,2)",(Coal),Up
""",
    "SourceData/simulation_objects.csv": """\
Simulation_Parameters,DAY_AHEAD
Period_Resolution,3600
Date_From,3/9/21 0:00
Reserve_Products,"(Spin_Up, Reg_Down)"
""",
    "SourceData/timeseries_pointers.csv": """\
Simulation,Category,Object,Parameter,Data File
DAY_AHEAD,Area,1,MW Load,../series/load.csv
DAY_AHEAD,Area,2,MW Load,../series/load.csv
DAY_AHEAD,Generator,12_WIND,PMax MW,../SERIES/Units.csv
DAY_AHEAD,Generator,21_HYDRO,PMax MW,../series/units.csv
DAY_AHEAD,Generator,21_HYDRO,PMin MW,../series/units.csv
DAY_AHEAD,Reserve,Reg_Down,Requirement,../series/down.csv
DAY_AHEAD,Generator,21_CSP_HEAD,Natural_Inflow,../series/absent.csv
REAL_TIME,Area,1,MW Load,../series/absent.csv
""",
    "series/load.csv": series("1,2", lambda hour: f"{40 + hour},60"),
    "series/units.csv": series("12_WIND,21_HYDRO", lambda hour: f"{hour % 3 * 30},{5 + hour % 2}"),
    "series/down.csv": "Year,Month,Day,{0}\n2021,3,9,{0}\n2021,3,10,{1}\n".format(
        ",".join(map(str, range(1, 25))), ",".join("2" * 24)
    ),
}


@pytest.fixture
def folder(tmp_path):
    """Writes the files, with one edit or one more file, and gives their folder."""

    def write(name=None, old="", new=""):
        files = FILES | ({name: edited(FILES.get(name, ""), old, new)} if name else {})
        for each, text in files.items():
            (path := tmp_path / "clone/RTS_Data" / each).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return tmp_path / "clone/RTS_Data"

    return write


def test_each_file_becomes_a_table(folder):
    market = pybid.read_market(folder())
    assert market.units.cost[1] == "50.0:1250.0 100.0:2200.0 200.0:4300.0"
    assert market.units.fuel.tolist() == ["Coal", "NG", "Wind", "Hydro", "Solar"]
    assert market.units.in_service.tolist() == [True] * 4 + [False]
    assert market.branches.emergency_limit.tolist() == [330, 280]
    assert (market.dc_lines.pmin[1], market.buses.bs[12], market.branches.tap[2]) == (-15, 5, 1.02)
    starts = market.commitment[["unit", "startup_cost", "hours_off", "min_down"]].fillna(0)
    assert starts.to_numpy().tolist() == [
        ["11_STEAM", 210, 0, 3],
        ["11_STEAM", 410, 6, 0],
        ["11_STEAM", 610, 12, 0],
        ["21_CT", 36, 0, 1],
    ]
    assert market.ramps.ramp.tolist() == [120, 240]
    store = market.storage.loc[0, ["mw", "charge_mw", "mwh", "initial", "charge_efficiency"]]
    assert store.tolist() == approx([10, 8, 40, 10, 0.81])
    assert market.reserve_offers.groupby("product").unit.agg(list).to_dict() == {
        "Spin_Up_R1": ["11_STEAM", "12_WIND"],
        "Reg_Down": ["11_STEAM", "21_CT"],
    }
    down = market.reserves.query("direction == 'down'")
    assert (down.mw.tolist()[22:26], set(down.minutes)) == ([23, 24, 2, 2], {5})
    assert not unlisted(
        market, "Natural_Inflow", "REAL_TIME", "'lat'", "Products: Flex_Up", "21_HYDRO"
    )
    (warning,) = market.notes
    assert "21_CSP" in warning


@pytest.mark.parametrize("where", ["..", ".", "SourceData"])
def test_a_span_is_picked_by_its_date(folder, where):
    result = pybid.clear(folder() / where, start="2021-03-10", hours=2, **DC)
    assert result.summary.hour.tolist() == ["2021-03-10 00:00", "2021-03-10 01:00"]
    assert result.dispatch.query("name == '21_HYDRO'").mw.tolist() == approx([5, 6])


def test_a_folder_may_be_named_like_a_case(folder, monkeypatch):
    path = folder()
    monkeypatch.chdir(path.parent)
    path.rename("case_one")
    assert pybid.info("case_one").summary.buses[0] == 3


def test_a_reserves_name_alone_may_give_its_direction_and_area(folder):
    short = "Reserve Product,Requirement (MW)\nSpin_Up_R2,4\nReg_Down,3\n"
    market = pybid.read_market(
        folder("SourceData/reserves.csv", FILES["SourceData/reserves.csv"], short)
    )
    assert market.reserves.direction.unique().tolist() == ["up", "down"]
    assert market.reserve_offers.unit.tolist() == ["21_CT", "11_STEAM", "21_CT"]


def test_hydro_must_be_taken_and_wind_need_not_be(folder):
    market = pybid.read_market(folder())
    market.storage, market.commitment["must_run"] = None, [True, None, None, None]
    assert output(market, "21_HYDRO", hours=3) == approx([5, 6, 5])
    assert output(market, "12_WIND", hours=3) == approx([0, 30, 102 - 5 - 53])


def test_it_clears_on_ac_and_is_saved(folder, tmp_path):
    market = pybid.read_market(folder())
    assert cost(market, model="ac", hours=2) == approx(cost(market, hours=2), rel=0.01)
    assert_saved_alike(market, tmp_path / "saved")


def test_an_initial_status_is_carried_in(folder):
    market = pybid.read_market(
        folder("SourceData/initial_status.csv", "", "11_STEAM,21_CT\n9,-2\n200,0\n")
    )
    assert market.commitment.initial_hours.dropna().tolist() == [9, -2]
    assert market.ramps.initial.tolist() == approx([200, np.nan], nan_ok=True)


def test_the_hours_begin_at_date_from(folder):
    market = pybid.read_market(folder("SourceData/simulation_objects.csv", "3/9/21", "3/10/21"))
    assert market.load.iloc[0].tolist() == ["2021-03-10 00:00", 64, 60]
    assert not unnoted(market, "cut the series to 2021-03-10 00:00")


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("bus", "12,PQ", "11,PQ", r"bus\.csv, row 3: '11' is repeated from row 2"),
        ("bus", "MW Load", "Load", r"bus\.csv, row 2: 'MW Load' is missing"),
        ("branch", "B,12,21", "B,12,99", r"branch\.csv, row 3: bus\.csv has no bus '99'"),
        ("branch", ",1.02", "", r"branch\.csv, row 3: it has 8 cells, not 9"),
        ("gen", "200,50", "200,250", r"gen\.csv, row 2: its least output, 250 MW, is above"),
        ("gen", "9000", "many", r"gen\.csv, row 2: 'HR_incr_1' holds 'many'"),
        ("gen", "300,200,100", "100,200,300", r"gen\.csv, row 2: its start cost falls"),
        ("gen", "8,81", "8,0.81", r"gen\.csv, row 7: 'Storage Roundtrip Efficiency' holds 0.81"),
        ("storage", "0.04,0.01", "0.04,0.05", r"storage\.csv, row 2: .* above 0.04"),
        ("storage", "21_HYDRO", "DAM", r"storage\.csv, row 4: gen\.csv has no unit 'DAM'"),
        ("reserves", "600,4,1", "600,4,7", r"reserves\.csv, row 2: bus\.csv has no area '7'"),
        ("simulation_objects", "3600", "300", r"objects\.csv, row 2: its periods are of '300'"),
        ("simulation_objects", "3/9/21", "soon", r"objects\.csv, row 3: .* is no date"),
        ("timeseries_pointers", "down.csv", "up.csv", r"pointers\.csv, row 7: there is no file"),
        ("timeseries_pointers", "12_WIND", "SUN", r"row 4: units\.csv has no column 'SUN'"),
        ("timeseries_pointers", "Reg_Down", "Reg", r"row 7: there is no reserve 'Reg'"),
        ("load", "9,2,41", "9,2,x", r"load\.csv, row 3: '1' holds 'x'"),
        ("load", "9,2,41", "9,3,41", r"load\.csv, row 3: it does not follow"),
        ("load", "9,2,41", "9,25,41", r"load\.csv, row 3: the Period is not 1 to 24"),
        ("load", "3,9,2,41", "2,30,2,41", r"load\.csv, row 3: .* no date"),
        ("units", "9,2,30", "9,2,-3", r"row 4: its series is -3 MW, below 0, at 2021-03-09 01:00"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(folder, name, old, new, words):
    (file,) = (each for each in FILES if each.endswith(f"/{name}.csv"))
    with pytest.raises(pybid.InputError, match=words):
        pybid.read_market(folder(file, old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "key"),
    [
        ("timeseries_pointers", "21_CSP_HEAD,Natural_Inflow", "21_CT,Fuel Price", "series"),
        ("storage", "21_HYDRO", "21_CT", "reservoirs"),
    ],
)
def test_what_pybid_cannot_model_is_refused_unless_ignored(folder, name, old, new, key):
    path = folder(f"SourceData/{name}.csv", old, new)
    with pytest.raises(pybid.InputError, match=f"--ignore {key}"):
        pybid.read_market(path)
    assert len(pybid.read_market(path, ignore=key).units) == 5


@pytest.fixture(scope="module")
def year(shared):
    return pybid.read_market(shared / "data/rts-gmlc-source")


def test_the_year_agrees_with_the_matpower_file_and_the_reference_day(shared, year):
    ours, day = year._inputs({}), pybid.read_market(shared / "reference/markets/rts_july6")
    theirs = day._inputs({})
    assert (len(ours.hours), ours.hours[-1].label) == (8784, "2020-12-31 23:00")
    assert ours.case.units.name == theirs.case.units.name[:-1]  # the last is the store
    for part, columns in (("buses", "pd qd gs bs vmin vmax area"), ("branches", "r x b tap limit")):
        assert getattr(year, part)[columns.split()].equals(getattr(day, part)[columns.split()])
    for hour, same in zip(ours.hours[187 * 24 :], theirs.hours, strict=False):
        assert hour.bus_load == approx(same.bus_load)
        assert dict(same.changes).items() <= dict(hour.changes).items()
    units = theirs.case.units
    for row in range(74):
        mw = np.linspace(units.pmin[row], units.pmax[row], 7)
        if units.fuel[row] != "Sync_Cond":
            expected = units.cost[row].running_cost(mw)
            assert ours.case.units.cost[row].running_cost(mw) == approx(expected, abs=0.01)


def test_the_year_is_read_whole_with_its_solar_thermal_plant(shared, year):
    assert year.notes == () and isinstance(year.conditions, pd.DataFrame)
    file = shared / "data/rts-gmlc-source/timeseries_data_files/CSP/DAY_AHEAD_Natural_Inflow.csv"
    sun = pd.read_csv(file).query("Month == 7 and Day == 6")["212_CSP_1"]
    result = pybid.clear(year, start="2020-07-06", hours=24, gap=0.01, **DC)
    plant = result.storage.query("name == '212_CSP_HEAD_STORAGE'")
    assert plant.inflow.tolist() == approx(sun.tolist())
    assert plant.discharge[sun.to_numpy() == 0].max() == approx(200)  # after dark


def test_storage_of_ones_own_takes_the_place_of_the_years(year):
    own = pd.DataFrame({"name": ["cells"], "bus": 101, "mw": 10, "mwh": 20})
    assert set(pybid.clear(year, hours=2, storage=own, gap=0.01, **DC).storage.name) == {"cells"}


def test_starts_and_minimum_times_agree_with_pglib_uc(shared, year):
    theirs = json.loads((shared / "data/pglib-uc/rts_gmlc/2020-07-06.json").read_text())
    ours = dict(list(year.commitment.groupby("unit")))
    assert ours.keys() == theirs["thermal_generators"].keys()
    for name, unit in theirs["thermal_generators"].items():
        rows, starts = ours[name], pd.DataFrame(unit["startup"])
        assert rows.startup_cost.tolist() == approx(starts.cost.tolist(), abs=0.01)
        assert rows.hours_off.fillna(rows.min_down).tolist() == starts.lag.tolist()
        assert rows.min_up.iloc[0] == unit["time_up_minimum"]


def test_prescients_week_has_one_named_bus_and_an_initial_state(shared):
    market = pybid.read_market(shared / "data/prescient/input")
    assert (market.buses.index.tolist(), len(market.load)) == (["CopperSheet"], 168)
    first = pybid.clear(market, hours=4, **DC).dispatch.query("hour == '2020-07-10 00:00'")
    assert first.mw.sum() == approx(1540.988372)
    assert first.set_index("name").mw[["HYDRO", "121_NUCLEAR_1"]].tolist() == approx([76.2, 396])
    # Prescient charged each running unit's curve, and nothing else while none started.
    ran = pd.read_csv(shared / "data/prescient/baseline/thermal_detail.csv")
    ran = ran[ran["Unit State"] & ran.groupby("Generator")["Unit State"].shift(fill_value=False)]
    units = market._inputs({}).case.units
    for name, rows in ran.groupby("Generator"):
        curve = units.cost[units.name.index(name)]
        assert curve.running_cost(rows.Dispatch.to_numpy()) == approx(rows["Unit Cost"], abs=0.02)


def test_solar_thermal_is_storage_whose_series_go_when_it_does(folder, tmp_path):
    path = folder("SourceData/storage.csv", "21_HYDRO,", "21_CSP,")
    volumes = pd.read_csv(path / "SourceData/storage.csv")
    volumes.loc[volumes["GEN UID"] == "21_CSP", "Storage"] = "21_CSP_HEAD"
    volumes.to_csv(path / "SourceData/storage.csv", index=False)
    pointers = path / "SourceData/timeseries_pointers.csv"
    text = pointers.read_text().replace("Natural_Inflow,../series/absent", "Natural_Inflow,sun")
    pointers.write_text(text + "REAL_TIME,Generator,21_CSP_HEAD,Natural_Inflow,sun.csv\n")
    rows = [f"2021,3,{day},{hour},{hour % 5}" for day in (9, 10) for hour in range(1, 25)]
    (path / "SourceData/sun.csv").write_text("\n".join(["Year,Month,Day,Period,21_CSP", *rows]))
    market = pybid.read_market(path)
    plant = pybid.clear(market, hours=6, **DC).storage.query("name == '21_CSP_HEAD'")
    assert plant.inflow.tolist() == [1, 2, 3, 4, 0, 1]
    assert_saved_alike(market, tmp_path / "whole")
    own = market.storage.query("name != '21_CSP_HEAD'")
    assert set(pybid.clear(market, hours=6, storage=own, **DC).storage.name) == {"12_STORE"}
    market.storage = own
    market.save(tmp_path / "without")
    assert cost(tmp_path / "without", hours=6) == approx(cost(market, hours=6))
    days = pybid.backtest(market, hours=24, strategies="at_cost", voll=1000, **DC).days
    assert days.profit.notna().all()


def test_real_time_series_are_the_actuals_at_their_own_step(folder):
    path = folder(
        "SourceData/timeseries_pointers.csv", "1,MW Load,../series/absent", "1,MW Load,rt"
    )
    settings = "Simulation_Parameters,DAY_AHEAD,REAL_TIME\nPeriod_Resolution,3600,1800\n"
    (path / "SourceData/simulation_objects.csv").write_text(settings)
    rows = "".join(f"2021,3,9,{period},{period}\n" for period in range(1, 49))
    (path / "SourceData/rt.csv").write_text("Year,Month,Day,Period,1\n" + rows)
    market = pybid.read_market(path)
    assert market.actual_load.iloc[1].tolist() == ["2021-03-09 00:30", 2, 60]
    with pytest.raises(pybid.InputError, match=r"REAL_TIME series.*no hour 2021-03-10 00:00"):
        pybid.backtest(market, [1], start="2021-03-10", **DC)
