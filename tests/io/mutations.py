"""Seeded damage to good inputs. `python -m tests.io.mutations SECONDS` runs it at length."""

import io
import random
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from itertools import count, takewhile
from pathlib import Path

import numpy as np
from pypower.case9 import case9
from scipy.io import savemat

from pybid.data.errors import InputError
from pybid.io.cases import read_case, read_network
from pybid.io.loads import read_load
from pybid.io.offers import read_offers
from pybid.io.owners import read_owners
from tests.io.samples import CASE, RAW

PIECES = [
    *"[]{}()'\",;:%#=-+*/^.\n\t\\~@ 0124",
    *("...", "%{\n", "\n%}\n", "NaN", "Inf", "-Inf", "1e308", "1e-308", "9" * 30, "9" * 5000),
    *("1e999", "[]", "{}", "end", "mpc", "mpc.gen", "é", "٣", "²", "\0", "Q", "0.5", "-1", "''"),
    *("24:00", "25", "HE", "1,000", "9999-12-31", "0001-01-01", "+23:59", "bus", "area", "date"),
]
STATEMENTS = """\
mpc.dcline = [10 30 1 0 0 0 0 1 1 0 30 -9 9 -9 9 0.5 0.02];
mpc.dclinecost = [1 0 0 2 0 0 30 60];
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD] = idx_bus;
k = sqrt(mpc.baseMVA)^2 / (3 - 1);
mpc.bus(2:end, [PD 4]) = mpc.bus(2:3, 3:4) ./ k;
"""
WINDINGS = "1,2,3,'1',2,3,2,9,.1,2,'T',1\n9,.3,90,9,.5,90,9,.4,90\n230,220,0,90\n230\n115\n0\n0\n"
DC_LINES = "'A',1,0,9,5\n1\n3\n0\n'B',1\n1,1,1,0,1,9,0,0,50\n2,2\n0\nQ"


def mat_file(compressed):
    file = io.BytesIO()
    names = np.array([["a"], ["b"], ["c"]], dtype=object)
    savemat(file, {"mpc": case9() | {"gen_name": names}}, do_compression=compressed)
    return file.getvalue()[116:].rjust(file.tell())  # without the time of writing


def check_case(path):
    case = read_network(path)
    buses, units, branches = case.buses, case.units, case.branches
    for values in (buses.pd, buses.qd, buses.gs, buses.bs, units.pmin, branches.x, branches.tap):
        assert np.isfinite(values).all()
    assert (units.pmin <= units.pmax)[units.in_service].all()
    assert (branches.from_bus != branches.to_bus)[branches.in_service].all()


def targets():
    case = read_case("case30")
    day = read_load("day", case)

    def check_load(path):
        hours = read_load(path, case)
        assert len({hour.label for hour in hours}) == len(hours) > 0
        assert all(np.isfinite(hour.applied_to(case).buses.pd).all() for hour in hours)

    def check_offers(path):
        for offers in read_offers(path, case, day).values():
            assert all((offer.mw >= 0).all() for offer in offers.values())

    tables = [
        ("hour,factor\n1,0.5\n2,75%\n3,1\n", check_load),
        (
            'Load\nTime;bus;load (MW)\n03.11.2024 01:00;2;1.000,5\n03.11.2024 01:00;2;"3"',
            check_load,
        ),
        ("Year,Month,Day,Period,area 1,area 2\n2020,3,8,23,5,6\n2020,3,9,1,5,6\n", check_load),
        ("date,2,3\n2024-03-10T01:00-05:00,1,2\n2024-03-10T03:00-04:00,1,2\n", check_load),
        ("hour,unit,segment,mw,price\nHE01,1,1,9,5\nHE01,1,2,9,6\n,2,1,4,-1\n", check_offers),
        ("unit\tcompany\n1\t'=A\n2\tB\n", lambda path: read_owners(path, case)),
        ("unit,mw,cost\n1,0,0\n1,9,90\n", lambda path: read_case(case, costs=path)),
    ]
    return [
        *[(".m", (CASE + STATEMENTS).encode(), check_case)] * 4,
        *[(".raw", RAW.replace("0\nQ", WINDINGS + DC_LINES).encode(), check_case)] * 2,
        *((".mat", mat_file(compressed), check_case) for compressed in (False, True)),
        *((".csv", text.encode(), check) for text, check in tables),
    ]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(data) + 1)
        end = min(start + rng.choice([0, 1, 1, 4, 40]), len(data))
        piece = rng.choice(PIECES).encode()
        words = list(re.finditer(rb"[\w.]+", data))
        kind = rng.randrange(6)
        if kind <= 1 and words:
            start, end = rng.choice(words).span()
            piece = piece if kind else rng.choice(words)[0]
        elif kind == 2:
            piece = rng.randbytes(end - start)
        elif kind == 3:
            piece = data[start:end] * rng.choice([0, 2])
        elif kind == 4 and rng.random() < 0.2:
            piece, end = b"", len(data)
        data = data[:start] + piece + data[end:]
    return data


def fuzz(seeds, folder):
    """Counts the outcomes. Anything but a valid result or our own one-line error is raised."""
    inputs, outcomes = targets(), Counter()
    for seed in seeds:
        suffix, data, check = inputs[seed % len(inputs)]
        path = folder / f"input{suffix}"
        path.write_bytes(mutated(data, random.Random(seed)))
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", UserWarning)
                check(path)
            outcomes[suffix, "read"] += 1
        except InputError as error:
            assert "\n" not in str(error) and len(str(error)) < 500, (seed, str(error)[:600])
            outcomes[suffix, "refused"] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    return outcomes


if __name__ == "__main__":
    deadline = time.process_time() + float(sys.argv[1])
    seeds = takewhile(lambda _: time.process_time() < deadline, count())
    with tempfile.TemporaryDirectory() as scratch:
        print(sorted(fuzz(seeds, Path(scratch)).items()))
