"""The one way in for networks."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pybid.data.case import Case
from pybid.data.errors import InputError
from pybid.io.cost_table import with_cost_table
from pybid.io.files import is_file
from pybid.io.matfile import read_matfile
from pybid.io.matpower import read_matpower
from pybid.io.matrices import Origin
from pybid.io.named import named_case
from pybid.io.pandapower import read_pandapower
from pybid.io.psse.network import read_raw
from pybid.io.pypower import case_from_dict
from pybid.io.pypsa import read_pypsa

_LOAD_IT_YOURSELF = {
    ".py": "pybid runs no code; pass the dict that the file builds to pybid.read_case",
    **dict.fromkeys(
        (".json", ".p", ".pkl", ".pickle", ".nc", ".h5"),
        "load it with pandapower or PyPSA, and pass the network to pybid.read_case",
    ),
    **dict.fromkeys(
        (".csv", ".xlsx", ".parquet", ".sav", ".rawx"),
        "a case is a MATPOWER .m or .mat file, or a PSS/E .raw file",
    ),
}


def read_case(source: object, *, costs: object = None) -> Case:
    """Read a network with its units, their costs and its load.

    `source` is a name such as "case118"; the path of a MATPOWER `.m` or `.mat` file or of a PSS/E
    `.raw` file; a PYPOWER dict; a pandapower or PyPSA network; or a `Case`. `costs` is a file or
    a frame of costs in $/h, for a source that has none or to take the place of its own.

    >>> import pybid
    >>> pybid.read_case("case14")
    <Case case14: 14 buses, 5 units, 20 branches>
    """
    return with_costs(read_network(source), costs, source)


def with_costs(case: Case, costs: object, source: object) -> Case:
    """Refuses a case, read from `source`, that would have none."""
    if costs is not None:
        return with_cost_table(case, costs)
    if not case.units.cost:
        where = source if isinstance(source, str | PathLike) else case.name
        raise InputError(
            f"{where}: the case has no costs; add them (gencost), or give a table with the "
            "columns unit, c2, c1 and c0 as --costs"
        )
    return case


def read_network(source: object) -> Case:
    """As `read_case`, but `units.cost` is empty where the source has no costs."""
    found = case_or_fields(source)
    return found if isinstance(found, Case) else case_from_dict(*found)


def is_from(source: object, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(source).__mro__)


def case_or_fields(source: object) -> Case | tuple[Mapping[str, Any], Origin]:
    """A source in MATPOWER's form stays as its fields, which may hold more than a case."""
    if isinstance(source, Case):
        return source
    if is_from(source, "pandapower"):
        return read_pandapower(source)
    if is_from(source, "pypsa"):
        return read_pypsa(source)
    if isinstance(source, Mapping):
        return source, Origin("case", "the case")
    if not isinstance(source, str | PathLike):
        raise InputError(f"a case can't be read from a {type(source).__name__}")
    found = Path(source) if is_file(Path(source)) else named_case(str(source))
    if not isinstance(found, Path):
        return found, Origin(str(source), str(source))
    suffix = found.suffix.lower()
    if advice := _LOAD_IT_YOURSELF.get(suffix):
        raise InputError(f"{found}: can't be read as a case: {advice}")
    if suffix == ".raw":
        return read_raw(found)
    return read_matfile(found) if suffix == ".mat" else read_matpower(found)
