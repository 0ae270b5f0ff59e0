"""`pybid.diff`."""

from os import PathLike

from pybid.commands.load import load
from pybid.data.errors import InputError
from pybid.data.input_files import note, recording
from pybid.report.result import Result
from pybid.run.runner import run_once, warn_of

Stored = str | PathLike[str]


def diff(before: Result | Stored, after: Result | Stored, *, out: Stored | None = None) -> Result:
    """What moved between two results of one command, in MW, $/MWh and $.

    Each is a result, or a folder that `out=` wrote. `changes` has every figure that differs, and
    `summary` the totals. docs/guides/monitor.md studies a merger, an upgrade and new storage.

    >>> import pybid
    >>> market = pybid.read_market("paper3")
    >>> before = pybid.clear(market, model="dc")
    >>> market.units.loc[3] = {"bus": 3, "pmax": 80, "cost": 12}
    >>> changes = pybid.diff(before, pybid.clear(market, model="dc")).changes
    >>> changes.query("column == 'lmp'").change.round(2).tolist()
    [-5.0, -5.0, -5.0]
    """
    from pybid.monitor import changes, totals  # they need pandas, which workers do not

    old, new = _result("before", before), _result("after", after)
    changes.refuse_incomparable(old, new)
    lined_up, notes = changes.with_the_numbers_of(old, new)
    summary, left_out = totals.compared(old, lined_up)
    frames = {"summary": summary, **changes.between(old, lined_up)}
    options = {
        "case": " and ".join(dict.fromkeys(str(each.options.get("case")) for each in (old, new))),
        "compared": old.command,
        **{name: old.options[name] for name in old.options.keys() & {"currency"}},
        "mergers": totals.mergers(old, new),
        "before": dict(old.options),
        "after": dict(new.options),
    }
    result = Result("diff", frames, options, (*notes, *left_out, *totals.within_the_gap(old, new)))
    form = {"results": [frame.to_csv() for frame in frames.values()] if out is not None else []}
    with recording():
        note(old._files | new._files)
        result = run_once("diff", lambda: result, out, form)
    warn_of(result, stacklevel=3)
    return result


def _result(name: str, given: object) -> Result:
    if isinstance(given, Result):
        return given
    if not isinstance(given, str | PathLike):
        kind = type(given).__name__
        raise InputError(f"{name} must be a result or the folder of a stored one, not a {kind}")
    return load(given)
