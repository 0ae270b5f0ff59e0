"""Operators' price files, in their layouts with made-up figures. Hour h has the price h + 0.5."""

from datetime import datetime, timedelta

import pytest

import pybid
from tests.tables import quiet

pytestmark = quiet
DAY = datetime(2026, 7, 14)
HOURS = range(1, 25)


def at(hours, form):
    return (DAY + timedelta(hours=hours)).strftime(form)


def pjm():
    yield (
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,"
        "zone,system_energy_price_da,total_lmp_da,congestion_price_da,marginal_loss_price_da,"
        "row_is_current,version_nbr"
    )
    for h in HOURS:
        times = ",".join(at(h - 1 + ahead, "%m/%d/%Y %I:%M:%S %p") for ahead in (4, 0))
        yield f"{times},1,HUB,,,ZONE,,9,{h}.5,0,0,True,2"
        yield f"{times},1,HUB,,,ZONE,,9,99,0,0,False,1"


def ercot():
    yield "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag"
    for h in HOURS:
        yield f"07/14/2026,{h:02}:00,HUB, {h}.5,N"
        yield f"07/14/2026,{h:02}:00,OTHER, 99,N"


def caiso():
    yield (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE_ID_XML,NODE_ID,"
        "NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,MW,GROUP"
    )
    for h in reversed(HOURS):
        times = ",".join(at(h + ahead, "%Y-%m-%dT%H:%M:%S-00:00") for ahead in (6, 7))
        for kind, price in (("LMP", f"{h}.5"), ("MCC", 0)):
            yield f"{times},2026-07-14,{h},0,HUB,HUB,HUB,DAM,{kind},LMP_PRC,HUB,ALL,0,{price},1"


def new_england():
    yield '"C","Day-Ahead Energy Market Hourly LMP Report"'
    yield '"C","Report for: 07/14/2026 - 07/14/2026"'
    yield (
        '"H","Date","Hour Ending","Location ID","Location Name","Location Type",'
        '"Locational Marginal Price","Energy Component","Congestion Component",'
        '"Marginal Loss Component"'
    )
    yield '"H","Date","HE","String","String","String","Number","Number","Number","Number"'
    yield from (f'"D","07/14/2026","{h:02}","4000","HUB","HUB",{h}.5,9,0,0' for h in HOURS)
    yield '"T","24 lines"'


def new_york():
    yield "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Conges"
    for h in HOURS:
        yield f"07/14/2026 {h - 1:02}:00,HUB,61757,{h}.5,1,0"
        yield f"07/14/2026 {h - 1:02}:00,OTHER,61754,99,1,0"


def miso():
    yield from ("Day Ahead Market ExPost LMPs", "07/14/2026", "")
    yield ",,,All Hours-Ending are Eastern Standard Time (EST)"
    yield "Node,Type,Value," + ",".join(f"HE {h}" for h in HOURS)
    yield "HUB,Hub,LMP," + ",".join(f"{h}.5" for h in HOURS)
    yield "HUB,Hub,MCC," + ",".join("-.37" for _ in HOURS)


def ontario():
    yield "CREATED AT 2026/07/13 13:35:36 FOR 2026/07/14"
    yield "Delivery Hour,Pricing Location,LMP,Energy Loss Price,Energy Congestion Price"
    yield from (f"{h},HUB,{h}.5,-1,0" for h in HOURS)


def ontario_hoep():
    yield from (r"\\Yearly HOEP OR Predispatch Report,,,", r"\\For 2026,,,")
    yield "Date,Hour,HOEP,Hour 1 Predispatch"
    yield from (f"2026-07-14,{h},{h}.5,99" for h in HOURS)


def entsoe():
    yield '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price"'
    for h in HOURS:
        span = " - ".join(at(h - back, "%d/%m/%Y %H:%M:%S") for back in (1, 0))
        yield f'"{span}","BZN|HUB","Sequence Sequence 1","{h}.5",""'
        yield f'"{span}","BZN|HUB","Sequence Sequence 2","99",""'


def entsoe_before():
    yield '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|HUB"'
    for h in range(1, 49):
        span = " - ".join(at(h - back, "%d.%m.%Y %H:%M") for back in (1, 0))
        yield f'"{span}","{h}.5","EUR"' if h <= 24 else f'"{span}","-",""'


def aemo():
    yield "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"
    for end in range(1, 49):
        yield f"HUB,{at(end / 2, '%Y/%m/%d %H:%M:%S')},6000,{(end + 1) // 2}.5,TRADE"


def aemo_tagged():
    yield "C,SETP.WORLD,DVD_DISPATCHPRICE,AEMO,PUBLIC,2026/08/07,00:30:02,1,,1"
    yield "I,DISPATCH,PRICE,5,SETTLEMENTDATE,RUNNO,REGIONID,DISPATCHINTERVAL,INTERVENTION,RRP"
    for end in range(1, 49):
        start = f"D,DISPATCH,PRICE,5,{at(end / 2, '%Y/%m/%d %H:%M:%S')},1,HUB,{end}"
        yield from (f"{start},0,{(end + 1) // 2}.5", f"{start},1,99")
    yield 'C,"END OF REPORT",99'


def by_hand():
    yield from ("Prices for July;;", ";;", "DATE;Hour;HUB (€/MWh)")
    yield from (f"14.07.2026;{h};{h},5" for h in HOURS)


CURRENCIES = dict.fromkeys((pjm, ercot, caiso, new_england, new_york, miso), "USD")
CURRENCIES |= dict.fromkeys((ontario, ontario_hoep), "CAD")
CURRENCIES |= dict.fromkeys((entsoe, entsoe_before, by_hand), "EUR")
CURRENCIES |= dict.fromkeys((aemo, aemo_tagged), "AUD")


def cleared(folder, lines, **options):
    (folder / "download.csv").write_text("\r\n".join(lines) + "\r\n", encoding="utf-8")
    return pybid.clear(folder / "download.csv", **options)


@pytest.mark.parametrize("layout", CURRENCIES)
def test_each_gives_one_local_day_of_its_prices(tmp_path, layout):
    result = cleared(tmp_path, layout(), period=60)
    prices = result.prices[result.prices.bus.isin(["HUB", "market"])]
    assert prices.lmp.tolist() == [hour + 0.5 for hour in HOURS]
    assert not any("averaged" in warning for warning in result.warnings)
    assert result.options["currency"] == CURRENCIES[layout]
    info = pybid.info(tmp_path / "download.csv").summary.iloc[0]
    assert (info.first_day, info.days) == ("2026-07-14", 1)


def test_the_hour_that_the_clocks_repeat_keeps_both_prices(tmp_path):
    hours = [0, 1, *range(1, 24)]
    in_order = [f"11/01/2026 {h:02}:00,HUB,1,{n},0,0" for n, h in enumerate(hours)]
    flagged = [f"11/01/2026,{h + 1:02}:00,HUB,{n},{'NY'[n == 2]}" for n, h in enumerate(hours)]
    marked = [
        f'"D","11/01/2026","{h + 1:02}{"X" * (n == 2)}","1","HUB","HUB",{n},0,0,0'
        for n, h in enumerate(hours)
    ]
    for lines in (
        [next(new_york()), *in_order],
        [next(ercot()), *flagged],
        [*list(new_england())[:4], *marked, '"T","25 lines"'],
    ):
        assert cleared(tmp_path, lines).prices.lmp.tolist() == list(range(25))


def test_the_hour_that_the_clocks_skip_is_no_gap(tmp_path):
    times = [f"29.03.2026 {h:02}:00" for h in range(24)] + ["30.03.2026 00:00"]
    rows = [f'"{times[h]} - {times[h + 1]}","{h if h != 2 else ""}"' for h in range(24)]
    header = '"MTU (CET)","Day-ahead Price [EUR/MWh]","BZN|HUB"'
    assert cleared(tmp_path, [header, *rows]).prices.lmp.tolist() == [0, 1, *range(3, 24)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (list(new_england())[:-3], "cut short"),
        (list(aemo_tagged())[:-9], "cut short"),
        (["hour,price", "1,5", "2,6", "4,7"], "gap between hours 2 and 4"),
        (["hour,price", "1,5", "2,", "3,7"], "row 3"),
        (["hour,zone,price", "1,A,5", "1,A,6", "2,A,7"], "row 3"),
        (["hour,price", "1,$5", "2,€6"], "money is in"),
    ],
)
def test_a_fault_is_named(tmp_path, lines, cause):
    with pytest.raises(pybid.InputError, match=f"download.csv.*{cause}"):
        cleared(tmp_path, lines)
