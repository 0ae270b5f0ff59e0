#!/usr/bin/env bash
# Installs pybid in .venv, then runs the linters and the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
unset PYTHONDONTWRITEBYTECODE # or each of the tests' many processes compiles every import again
python3 -m venv .venv
.venv/bin/python -m pip install --quiet uv
.venv/bin/python -m uv pip install --quiet --python .venv/bin/python -e ".[test]"
source .venv/bin/activate

# Usage: test_with NAME RESOLUTION EXTRAS TESTS...
test_with() {
  local python=".venv/$1/bin/python"
  echo "== $1"
  uv venv --quiet --allow-existing ".venv/$1" &&
    uv pip install --quiet --upgrade --python "$python" --resolution "$2" -e ".[$3]" "pytest>=8.3" &&
    "$python" -m pytest -q -p no:cacheprovider "${@:4}"
}

# pandapower and PyPSA's newest release need different releases of pandas, so each has an
# environment of its own. A third has the lowest versions that pyproject.toml allows.
test_other_environments() {
  local status=0 reported=tests/io/test_reported_networks.py
  test_with lowest lowest-direct dask,excel,parquet,pglib,plot,pypsa \
    tests/test_main_paths.py tests/engines/test_refusals.py \
    tests/parallel/test_cluster.py::test_the_scheduler_flag \
    tests/io/test_pypsa.py::test_{dc_gives_pypsas_dispatch_and_prices,what_is_dropped_is_noted} \
    tests/io/test_pypsa_market.py::test_the_time_before_means_what_this_pypsa_takes_it_to_mean ||
    status=1
  test_with pypsa highest pypsa tests/io/test_pypsa{,_market,_plant}.py $reported || status=1
  test_with pandapower highest pandapower tests/io/test_pandapower.py $reported || status=1
  return $status
}

# Beside the linters, which use one core; and only for the whole suite.
{ [ $# -gt 0 ] || test_other_environments; } >.venv/others.log 2>&1 &
status=0
ruff check && ruff format --check && mypy && pytest -n auto --dist worksteal "$@" || status=$?
wait $! || status=1
cat .venv/others.log
exit $status
