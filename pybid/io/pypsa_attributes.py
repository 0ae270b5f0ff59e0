"""What a PyPSA network holds at its first snapshot, and notes on all of it that goes unused."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pybid.io.draft import Draft

_DISPATCH = "active p_nom p_nom_extendable p_min_pu p_max_pu p_set"
_COST = "marginal_cost marginal_cost_quadratic"
_BRANCH = "active bus0 bus1 type num_parallel r x g b s_nom s_nom_extendable s_max_pu v_nom"
# Whatever is not listed here gets a note, so a new release's attributes do too.
_USED = {
    "buses": "v_nom carrier v_mag_pu_min v_mag_pu_max",
    "loads": "active bus sign p_set q_set",
    "shunt_impedances": "active bus g b v_nom",
    "generators": f"bus sign control {_DISPATCH} {_COST}",
    "links": f"bus0 bus1 carrier efficiency {_DISPATCH} {_COST}",
    "lines": f"{_BRANCH} carrier length",
    "transformers": f"{_BRANCH} model tap_ratio tap_side tap_position phase_shift",
}
_USED_CURVES = {"generators": ["marginal_cost"], "links": ["marginal_cost", "efficiency"]}
_DERIVED = ("line_types", "transformer_types", "sub_networks")  # they are in the per-unit values
_LABEL_TABLES = ("carriers", "shapes")
_LABELS = ("x", "y", "location", "unit", "type", "carrier")
_IN_WORDS = {
    "committable": "committable {table} are always on",
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), "dropped {table}' ramp limits"),
    **dict.fromkeys(("e_sum_min", "e_sum_max"), "dropped {table}' energy limits"),
    **dict.fromkeys(
        ("phase_shift_min", "phase_shift_max"),
        "dropped the range of phase shifters, and held each at one angle",
    ),
}


def first_snapshot(net: Any, table: str) -> Any:
    """The components, with the first snapshot's values in place of the static ones."""
    components = net.components[table]
    frame = components.static.copy()
    for attribute, series in components.dynamic.items():
        if len(series.columns) and len(series):
            first = series.iloc[0].reindex(frame.index).dropna()
            frame.loc[first.index, attribute] = first
    return frame


def curves(net: Any, table: str, attribute: str) -> dict[str, Any]:
    """By component: the breakpoints of a piecewise attribute. PyPSA has had them since 1.3."""
    frame = getattr(net.components[table], "piecewise", {}).get(attribute)
    if frame is None or frame.empty:
        return {}
    names = frame.dropna(how="all", axis=1).columns.unique(0)
    return {name: frame[name].dropna() for name in names}


def limits_angles(net: Any) -> bool:
    """Before 1.4, PyPSA holds `v_ang_max` but does not enforce it."""
    return "Placeholder" not in net.components["lines"].defaults.description["v_ang_max"]


def note_unused(net: Any, draft: Draft, more: Mapping[str, str]) -> None:
    """`more` is what the caller uses besides, in the form of `_USED`."""
    used = {table: f"{_USED.get(table, '')} {more.get(table, '')}" for table in {*_USED, *more}}
    labels, foreign = [], []
    found: dict[str, list[str]] = defaultdict(list)
    for components in net.components:
        table = components.list_name
        if table in _LABEL_TABLES:
            labels.append(table)
        elif table not in used and table not in _DERIVED:
            found[f"dropped {table}, which pybid does not model"] += list(components.static.index)
        for attribute, names in _unused(net, table, used[table]) if table in used else ():
            if attribute.removeprefix("piecewise ") not in components.defaults.index:
                foreign.append(f"{table}' {attribute}")
            elif attribute in _LABELS:
                labels.append(f"{table}' {attribute}")
            else:
                what = _IN_WORDS.get(attribute, "dropped {table}' {attribute}")
                found[what.format(table=table, attribute=attribute)] += names
    for what, names in found.items():
        draft.note(what, list(dict.fromkeys(names)))
    for what, names in (("labels", labels), ("columns that are not PyPSA's own", foreign)):
        if names:
            draft.notes.append(f"dropped {what}: {', '.join(names)}")


def _unused(net: Any, table: str, used: str) -> list[tuple[str, list[str]]]:
    """Each input that pybid does not use, and the components where it is not at its default."""
    components, frame = net.components[table], first_snapshot(net, table)
    defaults = components.defaults
    skipped = {*used.split(), *defaults.index[defaults.status.str.startswith("Output")]}
    if limits_angles(net):
        skipped.add("v_ang_max")
    unused = {}
    for attribute in frame.columns.difference(list(skipped), sort=False):
        values = frame[attribute].dropna()
        unused[str(attribute)] = values.index[
            values != defaults.default.get(attribute, "")
        ].tolist()
    for attribute in getattr(components, "piecewise", {}):
        if attribute not in _USED_CURVES.get(table, ()):
            unused[f"piecewise {attribute}"] = list(curves(net, table, attribute))
    return [(attribute, names) for attribute, names in unused.items() if names]
