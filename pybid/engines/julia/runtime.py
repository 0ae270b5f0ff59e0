"""Starts Julia: once in a process, and only when a job needs it."""

import ctypes
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from pybid.data.errors import InputError
from pybid.engines.julia.copies import package_folder
from pybid.engines.julia.environment import require_julia
from pybid.engines.julia.packing import BRIDGE_FORMAT

_SHARED_LIBRARIES = "libstdc++.so.6", "libcrypto.so.3", "libssl.so.3"
_CLASH = re.compile(r"([^\s/]+): version [`'](\S+)' not found")
_SETTINGS = {
    # Ipopt's factors are too sparse for more threads, and idle ones spin.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # juliacall would take JULIA_NUM_THREADS. A second thread needs Julia's signal handlers, or
    # its garbage collector ends the process; and those would take Ctrl-C from Python.
    "PYTHON_JULIACALL_THREADS": "1",
    "PYTHON_JULIACALL_AUTOLOAD_IPYTHON_EXTENSION": "no",
}
_starting = threading.Lock()


def julia_package() -> Any:
    """The module PyBid."""
    executable = _executable()
    with _starting:
        package, failure, thread = _start(executable)
    if failure:
        raise InputError(failure)
    if thread is not threading.current_thread():  # it would be Julia's second
        raise InputError(
            "Julia can be called only from the thread that started it; "
            "use processes with one thread each, or the embedded engine"
        )
    return package


_executable = cache(require_julia)


@cache  # a failure too: a second try would crash the process
def _start(executable: str) -> tuple[Any, str, threading.Thread | None]:
    printed: list[str] = []
    try:
        _try_first_libraries(executable)
        with _start_up_settings():
            with _held_back_errors(printed):
                import juliacall
            sys.stderr.writelines(printed)
            package = juliacall.Base.require(juliacall.Main, juliacall.Base.Symbol("PyBid"))
    except Exception as error:  # juliacall raises nothing narrower
        return None, why_not_started("".join(printed) + str(error), executable), None
    if package.BRIDGE_FORMAT != BRIDGE_FORMAT:
        return None, f"Julia has loaded another version of PyBid than {package_folder()}", None
    return package, "", threading.current_thread()


def _libraries_of(executable: str) -> Path:
    return Path(executable).resolve().parent.parent / "lib"


def _try_first_libraries(executable: str) -> None:
    """Julia 1.10 opens these before it can raise an error, so a clash would end the process."""
    home = _libraries_of(executable)
    if not (home / "libjulia.so.1.10").exists():
        return
    for path in filter(None, (_newest(home, name) for name in ("libgit2.so", "libcurl.so"))):
        try:
            ctypes.CDLL(path)
        except OSError as error:
            if _CLASH.search(str(error)):
                raise


@contextmanager
def _start_up_settings() -> Iterator[None]:
    """The user's own settings stand, and ours do not outlast the start."""
    ours = {name: value for name, value in _SETTINGS.items() if name not in os.environ}
    os.environ.update(ours)
    try:
        yield
    finally:
        for name in ours:
            del os.environ[name]


@contextmanager
def _held_back_errors(printed: list[str]) -> Iterator[None]:
    """juliacall prints why it failed, with a long trace, and raises an error that does not say."""
    with TemporaryFile() as held:
        usual = os.dup(2)
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(usual, 2)
            os.close(usual)
            held.seek(0)
            printed.append(held.read().decode(errors="replace"))


def why_not_started(output: str, executable: str) -> str:
    """The first library loaded under a name wins, and numpy and pandas load the system's."""
    if clash := _CLASH.search(output):
        own = [_newest(_libraries_of(executable), name) for name in _SHARED_LIBRARIES]
        preload = ":".join(filter(None, own))
        return (
            f"Julia needs {clash[2]}, which the {clash[1]} that Python has loaded lacks; "
            + (f"start again with LD_PRELOAD={preload}, or " if preload else "")
            + "import juliacall before anything else"
        )
    lines = [line.removeprefix("ERROR: ") for line in output.splitlines() if line.strip()]
    return f"Julia did not start: {lines[0][:300] if lines else 'it gave no reason'}"


def _newest(home: Path, name: str) -> str:
    """Julia's own copy of a library may be older than the one that its neighbours were built on."""

    def version(path: Path) -> list[int]:
        releases = (re.findall(r"\d+", each.name) for each in path.parent.glob(f"{name}*"))
        return max([int(number) for number in numbers] for numbers in releases)

    copies = [path for path in (home / "julia" / name, home / name) if path.exists()]
    return str(max(copies, key=version)) if copies else ""


def versions() -> dict[str, str]:
    """Of Julia and of the packages that do the work."""
    return dict(pair.split("=") for pair in julia_package().versions().split())
