"""The one way in for networks."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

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

_READERS = {".mat": read_matfile, ".raw": read_raw}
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
    case = read_network(source)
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
    if isinstance(source, Case):
        return source
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "pandapower" in packages:
        return read_pandapower(source)
    if "pypsa" in packages:
        return read_pypsa(source)
    if isinstance(source, Mapping):
        return case_from_dict(source, Origin("case", "the case"))
    if not isinstance(source, str | PathLike):
        raise InputError(f"a case can't be read from a {type(source).__name__}")
    found = Path(source) if is_file(Path(source)) else named_case(str(source))
    if not isinstance(found, Path):
        return case_from_dict(found, Origin(str(source), str(source)))
    if advice := _LOAD_IT_YOURSELF.get(found.suffix.lower()):
        raise InputError(f"{found}: can't be read as a case: {advice}")
    return _READERS.get(found.suffix.lower(), read_matpower)(found)
