"""Markets that users report as misread, against the costs worked out for them."""

import re

import pandas as pd
import pytest

import pybid
from tests.io.markets import DC
from tests.tables import quiet

pytestmark = quiet
# Where a row allows a refusal and gets one: the cause that it must name.
CAUSES = {
    "available_per_unit": "column 'available (p.u.)'",
    "ramp_per_unit": "column 'ramp (p.u.)'",
    "start_cost_per_mw": "column 'startup_cost ($/MW)'",
    "level_per_unit": "column 'initial (p.u.)'",
}


def test_every_file_has_its_cost_or_a_refusal_that_names_the_cause(shared):
    folder = shared / "data/reported-markets"
    rows = pd.read_csv(folder / "expected.csv").query("not file.str.startswith('pypsa')")
    assert set(rows.file) > CAUSES.keys()
    for file, expected in zip(rows.file, rows.expected, strict=True):
        if file in CAUSES:
            assert "or a refusal" in expected
            with pytest.raises(pybid.InputError, match=re.escape(CAUSES[file])):
                pybid.clear(folder / file, **DC)
        else:
            dollars = float(re.match(r"sum of summary\.cost = ([\d.]+)", expected)[1])
            found = pybid.clear(folder / file, **DC).summary.cost.sum(skipna=False)
            assert found == pytest.approx(dollars, abs=0.01), file
