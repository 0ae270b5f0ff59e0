"""`start_from`: the state that a stored run left, for the first hour of the next."""

from os import PathLike

from pybid.data.errors import InputError
from pybid.data.horizon import State, States
from pybid.run.inputs import Inputs
from pybid.run.results.folder import Folder


def stored_states(path: str | PathLike[str], inputs: Inputs, *, is_backtest: bool) -> States:
    """A backtest hands each strategy's own past to another. Any other run gets one state."""
    folder = Folder(path)
    if not inputs.links:
        raise InputError(
            "start_from has no use here: no commitment, ramp or storage links the hours"
        )
    states = folder.last_hour().states
    if not states:
        raise InputError(
            f"{folder.path} left no state: its last hours have no answer or are not linked, or an "
            "earlier release stored it"
        )
    first = states.get("") or states.get("best") or next(iter(states.values()))
    if len(first) > 1:
        raise InputError(
            f"{folder.path} left a state for each scenario; store a run of what happened instead"
        )
    _refuse_misfit(first[0], inputs, folder)
    own = states if is_backtest and "" not in states else {}
    return {**own, "": [*first] * (len(inputs.hours[0].scenarios) or 1)}


def _refuse_misfit(state: State, inputs: Inputs, folder: Folder) -> None:
    sizes = {
        "units": (len(state.mw), len(inputs.case.units)),
        "storage resources": (
            state.carried["storage"].shape[-1] if "storage" in state.carried else 0,
            len(inputs.devices.get("storage", ())),
        ),
    }
    if "limits" in state.carried and "limits" in inputs.devices:
        sizes["limits"] = len(state.carried["limits"]), len(inputs.devices["limits"])
    for what, (stored, here) in sizes.items():
        if stored != here:
            raise InputError(f"{folder.path} is of a market with {stored} {what}, not {here}")
