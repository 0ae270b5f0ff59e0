import argparse

from pybid.cli.flags import Commands


def add_parser(commands: Commands) -> None:
    summary = "install Julia and the packages of the Julia engine"
    parser = commands.add_parser("setup-julia", help=summary, description=summary)
    parser.add_argument(
        "--solver",
        type=str.lower,
        choices=["gurobi", "cplex", "mosek"],
        help="add the Julia package of a solver that you have a licence for",
    )
    parser.set_defaults(run=_run)


def _run(parsed: argparse.Namespace) -> int:
    from pybid.engines.julia.environment import install
    from pybid.engines.julia.runtime import versions

    install([parsed.solver] if "solver" in parsed else [])
    found = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(
        f"The Julia engine is ready: {found}. "
        "It now solves --method misocp; add --engine julia to use it for all else."
    )
    return 0
