#!/usr/bin/env bash
# Installs pybid in .venv, then runs the linters and the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
unset PYTHONDONTWRITEBYTECODE # or each of the tests' many processes compiles every import again
python3 -m venv .venv
.venv/bin/python -m pip install --quiet uv
.venv/bin/python -m uv pip install --quiet --compile-bytecode --python .venv/bin/python -e ".[test]"
source .venv/bin/activate

# pandapower holds pandas and PyPSA at older releases. So each tool's newest release has an
# environment of its own, and pandapower's tries the older PyPSA's main paths too.
test_reader() {
  local python=".venv/$1/bin/python"
  uv venv --quiet --allow-existing ".venv/$1" &&
    uv pip install --quiet --upgrade --python "$python" -e ".[$2]" pytest &&
    "$python" -m pytest -q -p no:cacheprovider tests/io/test_reported_networks.py "${@:3}"
}
test_readers() {
  [ $# -gt 0 ] || {
    test_reader pypsa pypsa tests/io/test_pypsa{,_market}.py &&
      test_reader pandapower pandapower,pypsa tests/io/test_pandapower.py \
        tests/io/test_pypsa.py::test_{dc_gives_pypsas_dispatch_and_prices,what_is_dropped_is_noted}
  }
}

test_readers "$@" >.venv/readers.log 2>&1 & # beside the linters, which use one core
status=0
ruff check && ruff format --check && mypy && pytest -n auto --dist loadfile --no-loadscope-reorder "$@" || status=$?
wait $! || status=1
cat .venv/readers.log
exit $status
