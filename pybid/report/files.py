"""Whether a report or a workbook can be written, asked before the work is done."""

import os
from importlib.util import find_spec
from pathlib import Path

from pybid.data.errors import InputError, import_extra

Destination = str | os.PathLike[str]


def check_report(path: Destination, out: Destination | None = None) -> Path:
    _need("matplotlib", "plot", "a report")
    return _check_place(path, (".html", ".htm"), out)


def check_workbook(path: Destination, out: Destination | None = None) -> Path:
    _need("openpyxl", "excel", "writing Excel")
    return _check_place(path, (".xlsx",), out)


def check_submission(path: Destination, out: Destination | None = None) -> Path:
    if (place := _check_place(path, (".csv", ".xlsx"), out)).suffix.lower() == ".xlsx":
        _need("openpyxl", "excel", "writing Excel")
    return place


def _need(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        import_extra(module, extra, purpose)


def _check_place(given: Destination, suffixes: tuple[str, ...], out: Destination | None) -> Path:
    """The suffix is required, so that a slip of the hand can't write over a case or a table."""
    path = Path(os.path.expanduser(given))
    if path.suffix.lower() not in suffixes:
        endings = " or ".join(each for each in suffixes if each != ".htm")
        raise InputError(f"{given}: the file's name must end in {endings}")
    if os.path.isdir(path):
        raise InputError(f"{given}: can't be written: it is a folder")
    will_exist = (
        out is not None and Path(os.path.expanduser(out)).resolve() == path.parent.resolve()
    )
    if not (will_exist or os.path.isdir(path.parent)):
        raise InputError(f"{given}: can't be written: there is no folder {path.parent}")
    return path
