"""Finding and installing the Julia environment, without starting Julia in this process."""

import os
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from shutil import which

from pybid.data.errors import InputError, import_extra

SOLVER_PACKAGES = {
    "highs": ("HiGHS", "87dc4568-4c63-4d18-b0c0-bb2238e4078b"),
    "scip": ("SCIP", "82193955-e24f-5292-bf16-6f2c5261a85f"),
    "gurobi": ("Gurobi", "2e9cd046-0924-5485-92f1-d5272153d98b"),
    "cplex": ("CPLEX", "a076750e-1247-5638-91d2-ce28b192dca0"),
    "mosek": ("MosekTools", "1ec41992-ff65-5c91-ac43-2df89e9693a4"),
}
_EXE, _PROJECT = "PYTHON_JULIACALL_EXE", "PYTHON_JULIACALL_PROJECT"


def package_folder() -> Path:
    """The Julia package: inside pybid in a wheel, and beside it in a checkout."""
    inside = Path(__file__).resolve().parents[2] / "julia"
    return inside if (inside / "Project.toml").is_file() else inside.parents[1] / "julia"


def users_own() -> tuple[str, str] | None:
    """The executable and the project that the user gives juliacall, if any."""
    executable = sys._xoptions.get("juliacall-exe", os.environ.get(_EXE))
    project = sys._xoptions.get("juliacall-project", os.environ.get(_PROJECT))
    if executable is None and project is None:
        return None
    if executable is None or project is None:
        raise InputError(f"set both {_EXE} and {_PROJECT}, or neither")
    if not (found := which(str(executable))):
        raise InputError(f"{_EXE} is {executable}, which is not a program")
    return found, str(project)


def require_julia() -> str:
    """Julia's executable, if everything is set up. Installs nothing."""
    if "juliacall" not in sys.modules and find_spec("juliacall") is None:
        raise InputError(
            "the Julia engine is not installed: pip install 'pybid[julia]', then pybid setup-julia"
        )
    if own := users_own():
        executable, project = own
        if missing := _missing_from(project):
            raise InputError(
                f"the Julia project {project} lacks {' and '.join(missing)}; it needs juliacall's "
                f'version of PythonCall, and Pkg.develop(path=raw"{package_folder()}")'
            )
        return executable
    juliapkg = import_extra("juliapkg", "julia", "the Julia engine")
    try:
        # In its offline mode juliapkg installs nothing, yet records success.
        is_ready = juliapkg.resolve(dry_run=True) and not _missing_from(juliapkg.project())
    except OSError:
        is_ready = False
    if not is_ready:
        raise InputError("the Julia engine is not set up; run pybid setup-julia")
    return juliapkg.executable()


def _missing_from(project: str) -> list[str]:
    path, listed = Path(project), {}
    for file in (path, path / "Project.toml", path / "JuliaProject.toml"):
        try:
            listed = tomllib.loads(file.read_text(encoding="utf-8")).get("deps", {})
        except (OSError, ValueError):
            continue
    return [name for name in ("PythonCall", "PyBid") if name not in listed]


def install(solvers: Sequence[str] = ()) -> None:
    """Has juliapkg fetch Julia and the packages. An environment of the user's own is left alone."""
    if own := users_own():
        if solvers:
            raise InputError(f"{own[1]} is your own Julia project; add solvers to it with Pkg.add")
        return
    juliapkg = import_extra("juliapkg", "julia", "the Julia engine")
    if juliapkg.offline(None):
        raise InputError("juliapkg installs nothing while PYTHON_JULIAPKG_OFFLINE is yes")
    added = [SOLVER_PACKAGES[solver] for solver in solvers]
    try:
        for name, uuid in added:
            juliapkg.add(name, uuid)
        with redirect_stdout(sys.stderr):
            juliapkg.resolve(force=True)
    except Exception as error:  # juliapkg raises nothing narrower
        for name, _ in added:
            juliapkg.rm(name)  # or every later set-up would fail on it too
        is_julia = isinstance(error, subprocess.CalledProcessError)
        cause = "Julia's package manager failed, as shown above" if is_julia else error
        raise InputError(f"Julia could not be set up: {cause}") from None
