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
# environment of its own, and pandapower's tests the older PyPSA too.
test_reader() {
  local python=".venv/$1/bin/python"
  uv venv --quiet --allow-existing ".venv/$1" &&
    uv pip install --quiet --upgrade --python "$python" -e ".[$2]" pytest &&
    "$python" -m pytest -q -p no:cacheprovider tests/io/test_{pypsa,reported_networks,"$3"}.py
}
test_readers() {
  [ $# -gt 0 ] || {
    test_reader pypsa pypsa pypsa_market && test_reader pandapower pandapower,pypsa pandapower
  }
}

test_readers "$@" >.venv/readers.log 2>&1 & # beside the linters, which use one core
status=0
ruff check && ruff format --check && mypy && pytest -n auto --dist loadfile --no-loadscope-reorder "$@" || status=$?
wait $! || status=1
cat .venv/readers.log
exit $status
