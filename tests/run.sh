#!/usr/bin/env bash
# Installs pybid in .venv, then runs the linters and the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
python3 -m venv .venv
.venv/bin/python -m pip install --quiet uv
.venv/bin/python -m uv pip install --quiet --compile-bytecode --python .venv/bin/python -e ".[test]"
source .venv/bin/activate
ruff check
ruff format --check
mypy
pytest -n auto --dist loadfile "$@"

# pandapower holds pandas and PyPSA at older releases. So each tool's newest release has an
# environment of its own, and pandapower's tests the older PyPSA too.
test_reader() {
  uv venv --quiet --allow-existing ".venv/$1"
  uv pip install --quiet --upgrade --python ".venv/$1/bin/python" -e ".[$2]" pytest
  ".venv/$1/bin/python" -m pytest -q -p no:cacheprovider \
    tests/io/test_{pandapower,pypsa,reported_networks}.py >".venv/$1.log" 2>&1
}
if [ $# -eq 0 ]; then
  status=0
  test_reader pypsa pypsa &
  test_reader pandapower pandapower,pypsa || status=1
  wait $! || status=1
  cat .venv/pypsa.log .venv/pandapower.log
  exit $status
fi
