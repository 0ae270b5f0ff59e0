"""Choosing, finding, installing and starting Julia. juliapkg is a stand-in: nothing is fetched."""

import json
import os
import subprocess
import sys
import threading
import tomllib
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace

import pytest

import pybid
from pybid.cli import main
from pybid.engines.choice import resolve_engine
from pybid.engines.julia import environment, runtime
from tests.engines.both import needs_julia

JULIA_RUN = ["clear", "paper3", "--engine", "julia"]


@pytest.fixture
def juliapkg(monkeypatch, tmp_path):
    """Installed, with nothing set up yet."""
    fake = SimpleNamespace(is_offline=False, error=None, solvers=[], installs=0)

    def resolve(force=False, dry_run=False):
        if not dry_run:
            print("[juliapkg] installing")
            if fake.error:
                raise fake.error
            (tmp_path / "Project.toml").write_text('[deps]\nPyBid = ""\nPythonCall = ""\n')
            fake.installs += 1
        return fake.installs > 0

    fake.resolve, fake.offline = resolve, lambda _: fake.is_offline
    fake.project, fake.executable = lambda: str(tmp_path), lambda: "julia"
    fake.add, fake.rm = lambda name, _: fake.solvers.append(name), fake.solvers.remove
    monkeypatch.setitem(sys.modules, "juliapkg", fake)
    monkeypatch.setattr(environment, "find_spec", lambda name: ModuleSpec(name, None))
    monkeypatch.setattr(runtime, "versions", lambda: {"Julia": environment.require_julia()})
    monkeypatch.delenv("PYTHON_JULIACALL_EXE", raising=False)
    monkeypatch.delenv("PYTHON_JULIACALL_PROJECT", raising=False)
    return fake


def refusal(capsys, arguments):
    assert main(arguments) == 2
    *_, last = capsys.readouterr().err.splitlines()
    return last


def python(code, **changes):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | changes, capture_output=True, text=True)


def test_a_missing_extra_is_named(juliapkg, monkeypatch, capsys):
    monkeypatch.setattr(environment, "find_spec", lambda _: None)
    monkeypatch.delitem(sys.modules, "juliacall", raising=False)
    monkeypatch.setitem(sys.modules, "juliapkg", None)
    assert "pip install 'pybid[julia]'" in refusal(capsys, JULIA_RUN)
    assert "pip install 'pybid[julia]'" in refusal(capsys, ["setup-julia"])


def test_only_setup_julia_installs(juliapkg, capsys):
    assert "run pybid setup-julia" in refusal(capsys, JULIA_RUN)
    assert juliapkg.installs == 0
    assert main(["setup-julia", "--solver", "Mosek"]) == 0
    assert capsys.readouterr().out.startswith("The Julia engine is ready")
    assert juliapkg.solvers == ["MosekTools"]
    assert resolve_engine("julia") == resolve_engine("auto", "Mosek") == "julia"
    assert resolve_engine("auto") == resolve_engine("auto", "scip") == "embedded"


def test_offline_juliapkg_is_not_believed(juliapkg, capsys):
    juliapkg.is_offline, juliapkg.installs = True, 1
    assert "PYTHON_JULIAPKG_OFFLINE" in refusal(capsys, ["setup-julia"])
    assert "run pybid setup-julia" in refusal(capsys, JULIA_RUN)


def test_a_failed_install_leaves_no_solver_behind(juliapkg, capsys):
    juliapkg.error = subprocess.CalledProcessError(1, ["julia"])
    assert "could not be set up" in refusal(capsys, ["setup-julia", "--solver", "cplex"])
    assert juliapkg.solvers == []


def test_the_users_own_environment(juliapkg, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PYTHON_JULIACALL_EXE", str(tmp_path / "absent"))
    assert "set both" in refusal(capsys, JULIA_RUN)
    monkeypatch.setenv("PYTHON_JULIACALL_PROJECT", str(tmp_path))
    assert "not a program" in refusal(capsys, JULIA_RUN)
    monkeypatch.setenv("PYTHON_JULIACALL_EXE", sys.executable)
    (tmp_path / "Project.toml").write_text('[deps]\nPythonCall = ""\n')
    assert "lacks PyBid" in refusal(capsys, JULIA_RUN)
    (tmp_path / "Project.toml").write_text('[deps]\nPythonCall = ""\nPyBid = ""\n')
    assert main(["setup-julia"]) == 0
    assert juliapkg.installs == 0


def test_juliapkg_json_names_the_package():
    folder = environment.package_folder()
    project = tomllib.loads((folder / "Project.toml").read_text())
    entry = json.loads((folder.parent / "juliapkg.json").read_text())["packages"][project["name"]]
    assert entry["uuid"] == project["uuid"]
    assert (folder.parent / entry["path"]).resolve() == folder
    assert project["deps"].keys() <= project["compat"].keys()


def test_a_clash_of_libraries_is_explained(tmp_path):
    own = tmp_path / "lib" / "julia" / "libstdc++.so.6"
    own.parent.mkdir(parents=True)
    own.touch()
    output = "InitError\n/usr/lib/libstdc++.so.6: version `CXXABI_1.3.15' not found (required by x)"
    reason = runtime.why_not_started(output, str(tmp_path / "bin" / "julia"))
    assert "CXXABI_1.3.15" in reason
    assert f"LD_PRELOAD={own.resolve()}," in reason


def test_another_version_of_the_package_is_refused(monkeypatch):
    juliacall = ModuleType("juliacall")
    juliacall.Main = None
    juliacall.Base = SimpleNamespace(
        Symbol=str, require=lambda *_: SimpleNamespace(BRIDGE_FORMAT=0)
    )
    monkeypatch.setitem(sys.modules, "juliacall", juliacall)
    assert "another version" in runtime._start.__wrapped__("julia")[1]


def test_auto_does_not_start_julia():
    code = "import sys, pybid; pybid.clear('paper3', model='dc'); print(*sys.modules)"
    modules = python(code).stdout.split()
    assert "highspy" in modules
    assert not {"juliacall", "juliapkg"} & set(modules)


@needs_julia
def test_json_is_all_that_a_new_process_prints():
    arguments = ["bid", "paper3", "--units", "2", "--model", "soc", "--method", "misocp"]
    done = python(f"from pybid.cli import main; main({[*arguments, *JULIA_RUN[2:], '--json']})")
    assert done.stderr == ""
    assert json.loads(done.stdout)["summary"][0]["profit"] == pytest.approx(1105.78, abs=0.01)


@needs_julia
def test_after_pandas_julia_starts_or_says_why_in_a_line():
    done = python(f"import pandas; from pybid.cli import main; main({JULIA_RUN})", LD_PRELOAD="")
    if "julia engine" not in done.stdout:
        (only_line,) = done.stderr.splitlines()
        assert "import juliacall before anything else" in only_line


@needs_julia
def test_a_worker_starts_its_own_julia():
    from pybid.parallel.processes import local_processes

    here = pybid.clear("paper3", engine="julia").summary
    there = local_processes(1).submit(pybid.clear, "paper3", engine="julia").result().summary
    assert there.engine[0] == "julia"
    assert there.cost[0] == pytest.approx(here.cost[0])


@needs_julia
def test_another_thread_is_refused():
    runtime.julia_package()
    errors = []

    def clear():
        with pytest.raises(pybid.InputError, match="thread that started it") as error:
            pybid.clear("paper3", engine="julia")
        errors.append(error)

    thread = threading.Thread(target=clear)
    thread.start()
    thread.join()
    assert errors
