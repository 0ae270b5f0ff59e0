"""Which copy of the Julia package counts, where a clone is on `sys.path` beside an installed pybid.

juliapkg reads the juliapkg.json of each folder on `sys.path` and of those just inside, and refuses
two paths for one package. Of inner folders with one name it takes the first, so a clone's
pybid/juliapkg.json hides a wheel's. Any clone that is not in use is hidden here.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def package_folder() -> Path:
    """The Julia package: inside pybid in a wheel, and beside it in a clone.

    A clone takes an installed copy that reads the same, so that one set-up serves both.
    """
    inside = Path(__file__).resolve().parents[2] / "julia"
    if _is_package(inside):
        return inside
    own = inside.parents[1] / "julia"
    installed = (Path(entry, "pybid", "julia").resolve() for entry in sys.path)
    return next((each for each in installed if _is_wheels(each) and _is_same(each, own)), own)


def _is_package(folder: Path) -> bool:
    return os.path.isfile(folder / "src" / "PyBid.jl")


def _is_wheels(folder: Path) -> bool:
    return _is_package(folder) and os.path.isfile(folder.parent / "__init__.py")


def _is_same(one: Path, other: Path) -> bool:
    def text(folder: Path) -> dict[Path, bytes]:
        files = [folder / "Project.toml", *folder.glob("src/**/*.jl"), *folder.glob("ext/*.jl")]
        return {file.relative_to(folder): file.read_bytes() for file in files}

    return text(one) == text(other)


@contextmanager
def one_copy_in_sight() -> Iterator[None]:
    """Leaves juliapkg the same files to read, whatever the working directory is.

    It asks for a new set-up whenever that list changes.
    """
    ours, whole = package_folder(), sys.path[:]

    def shows_a_clone(entry: str) -> bool:
        folder = Path(entry).resolve()
        inner = (file.parent / "julia" for file in folder.glob("*/juliapkg.json"))
        return any(
            _is_package(each) and not _is_wheels(each) for each in (folder / "julia", *inner)
        )

    own_clone = [] if _is_wheels(ours) else [str(ours.parent)]
    sys.path[:] = [*own_clone, *(entry for entry in whole if not shows_a_clone(entry))]
    try:
        yield
    finally:
        sys.path[:] = whole
