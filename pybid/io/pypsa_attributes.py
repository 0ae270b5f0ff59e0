"""What a PyPSA network holds at its first snapshot, and what of it pybid can't model."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pybid.data.errors import import_extra
from pybid.io.draft import Draft

_DISPATCH = "active p_nom p_nom_extendable p_min_pu p_max_pu p_set"
_COST = "marginal_cost marginal_cost_quadratic"
_BRANCH = "active bus0 bus1 type num_parallel r x g b s_nom s_nom_extendable s_max_pu v_nom"
# An input that is neither used nor inert is refused, so a new release's are too.
_USED = {
    "buses": "v_nom carrier v_mag_pu_min v_mag_pu_max",
    "loads": "active bus sign p_set q_set",
    "shunt_impedances": "active bus g b v_nom",
    "generators": f"bus sign control carrier {_DISPATCH} {_COST}",
    "links": f"bus0 bus1 carrier efficiency {_DISPATCH} {_COST}",
    "lines": f"{_BRANCH} carrier length",
    "transformers": f"{_BRANCH} model tap_ratio tap_side tap_position phase_shift",
}
_USED_CURVES = {"generators": ["marginal_cost"], "links": ["marginal_cost", "efficiency"]}
_DERIVED = ("line_types", "transformer_types", "sub_networks")  # they are in the per-unit values
_LABEL_TABLES = ("carriers", "shapes")
# With capacities fixed, none of these moves PyPSA's optimum, unless through what is refused.
_INERT = re.compile(
    r"""x|y|location|unit|type|carrier|weight|length|terrain_factor  # labels
    |control|q_set|v_mag_pu_set|v_ang_m(in|ax)  # for a power flow
    |[pse]_nom_(min|max|set|mod)|(capital|overnight|fom)_cost|discount_rate  # for investment
    |build_year|lifetime|\w+_per_period
    |efficiency\d*|p_init|bus\d+|maintenance_\w+|cyclic_delay\d*|delay\d+""",
    re.VERBOSE,
)
_OF_COMMITMENT = re.compile(
    r"(start_up|shut_down|stand_by)_cost|min_\w+_time|\w+_time_before"
    r"|ramp_limit_(start_up|shut_down)"
)
RAMPS = ("ramp_limit_up", "ramp_limit_down")
_EXPANSION_LIMITS = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)
ENERGY_LIMITS = "primary_energy", "operational_limit"
_IN_WORDS = {
    "committable": "commitment",
    "maintainable": "scheduled maintenance",
    "delay": "delay",
    **dict.fromkeys(RAMPS, "ramp limits"),
    **dict.fromkeys(("e_sum_min", "e_sum_max"), "energy limits"),
    **dict.fromkeys(("phase_shift_min", "phase_shift_max"), "phase shifts to be chosen"),
}
_ONLY_IN_A_MARKET = ", which only read_market and the commands read"


def first_snapshot(net: Any, table: str) -> Any:
    """The components, with the first snapshot's values in place of the static ones."""
    components = net.components[table]
    frame = components.static.copy()
    for attribute, series in components.dynamic.items():
        if len(series.columns) and len(series):
            first = series.iloc[0].reindex(frame.index).dropna()
            frame.loc[first.index, attribute] = first
    if net.has_periods and "build_year" in frame:
        frame["active"] = components.get_active_assets(net.periods[0])
    return frame


def active(net: Any, table: str) -> Any:
    frame = first_snapshot(net, table)
    return frame[frame.active] if "active" in frame else frame


def curves(net: Any, table: str, attribute: str) -> dict[str, Any]:
    """By component: the breakpoints of a piecewise attribute. PyPSA has had them since 1.3."""
    frame = getattr(net.components[table], "piecewise", {}).get(attribute)
    if frame is None or frame.empty:
        return {}
    names = frame.dropna(how="all", axis=1).columns.unique(0)
    return {name: frame[name].dropna() for name in names}


def is_before_1_4() -> bool:
    """That release began to enforce `v_ang_max`, and changed what `down_time_before` means."""
    version = import_extra("pypsa", "pypsa", "reading PyPSA").__version__
    return tuple(map(int, version.split(".")[:2])) < (1, 4)


def record_unused(
    net: Any, draft: Draft, more: Mapping[str, str], hourly: Mapping[str, str] | None = None
) -> None:
    """Each input that is left out is recorded as one that would change the answer, or as not.

    `more` is what the caller uses besides, in the form of `_USED`, and `hourly` is what it reads
    by snapshot. That is None where only the first snapshot is read.
    """
    for components in net.components:
        table = components.list_name
        if table in _LABEL_TABLES:
            draft.detail("not used", table)
        elif table in _USED or table in more:
            used = f"{_USED.get(table, '')} {more.get(table, '')}".split()
            by_hour = None if hourly is None else hourly.get(table, "").split()
            _record_attributes(net, table, draft, used, by_hour)
        elif table not in _DERIVED:
            _record_table(net, table, draft, is_market=hourly is not None)


def _record_table(net: Any, table: str, draft: Draft, *, is_market: bool) -> None:
    frame = active(net, table)
    what = table.replace("_", " ")
    if table == "global_constraints":
        on_expansion = frame["type"].isin(_EXPANSION_LIMITS)
        draft.detail("limits on expansion are not used", *frame.index[on_expansion])
        frame = frame[~on_expansion & ~(frame["type"].isin(ENERGY_LIMITS) & is_market)]
    elif table in ("storage_units", "stores"):
        what = f"storage{_ONLY_IN_A_MARKET}"
    draft.cannot_model(table, what, *frame.index)


def _record_attributes(
    net: Any, table: str, draft: Draft, used: list[str], by_hour: list[str] | None
) -> None:
    components, frame = net.components[table], active(net, table)
    kind = table.replace("_", " ")
    if not is_before_1_4():
        used = [*used, "v_ang_max"]
    for attribute, is_set, varies in _inputs(components, frame, by_hour is not None):
        if attribute in (by_hour or ()):
            continue
        is_pypsas = attribute in components.defaults.index  # or else a user's own column
        matters = is_pypsas and _matters(table, attribute, frame, used, by_hour is not None)
        if attribute in used:
            left_out, what = varies, f"values of {kind} that change by snapshot"
        else:
            left_out, what = is_set | varies, f"{_IN_WORDS.get(attribute, 'values')} of {kind}"
            if table == "generators" and attribute in (
                "committable",
                *RAMPS,
                "e_sum_min",
                "e_sum_max",
            ):
                what += _ONLY_IN_A_MARKET
        draft.cannot_model(attribute, what, *frame.index[left_out & matters])
        if (left_out & np.logical_not(matters)).any():
            draft.detail(f"not used, of {kind}", attribute)
    for attribute in getattr(components, "piecewise", {}):
        names = frame.index.intersection(list(curves(net, table, attribute)))
        if attribute in _USED_CURVES.get(table, ()) or names.empty:
            continue
        if _INERT.fullmatch(attribute):
            draft.detail(f"not used, of {kind}", f"piecewise {attribute}")
        else:
            draft.cannot_model(attribute, f"piecewise curves of {kind}", *names)


def _inputs(components: Any, frame: Any, all_snapshots: bool) -> Iterator[tuple[str, Any, Any]]:
    """Each input that is off its default or varies, with masks of the components where it does."""
    defaults = components.defaults.default.to_dict()
    status = components.defaults.status.to_dict()
    is_given = frame.notna().to_numpy().T
    for attribute, values, given in zip(frame, frame.to_numpy(object).T, is_given, strict=True):
        if status.get(attribute, "").startswith("Output"):
            continue
        is_set, varies = given.copy(), np.zeros(len(frame), bool)
        is_set[given] = values[given] != defaults.get(attribute, "")
        series = components.dynamic.get(attribute)
        if all_snapshots and series is not None and not series.empty:
            varies = frame.index.isin(series.columns[series.nunique(dropna=False) > 1])
        if is_set.any() or varies.any():
            yield str(attribute), is_set, varies


def _matters(table: str, attribute: str, frame: Any, used: list[str], all_snapshots: bool) -> Any:
    """Whether it could change the dispatch: one answer, or one for each component."""
    if _OF_COMMITMENT.fullmatch(attribute):
        # Where commitment is left out as a whole, its parts go with it.
        return "committable" in used and frame.committable.to_numpy()
    if attribute in RAMPS and not all_snapshots:
        return frame.p_init.notna().to_numpy()
    if attribute in ("phase_shift_min", "phase_shift_max"):
        return (frame.phase_shift_min < frame.phase_shift_max).to_numpy()
    if (table, attribute) in (("shunt_impedances", "sign"), ("loads", "q_set")):
        return False  # PyPSA's optimiser reads neither
    return attribute in used or not _INERT.fullmatch(attribute)
