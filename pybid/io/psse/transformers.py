"""PSS/E's transformers, in whichever units their codes CW, CZ and CM choose, as π branches."""

from math import sqrt

from pybid.io.draft import Draft
from pybid.io.psse.records import Fields

_OPEN_WINDING = {4: 0, 2: 1, 3: 2}  # by STAT, of three windings


def bus_of(draft: Draft, record: Fields, index: int) -> float:
    number = abs(record.number(index, None))  # a minus sign marks the metered end
    if number not in draft.buses:
        raise record.error(f"bus {number:.12g} is not in the bus data")
    return number


def add_transformer(draft: Draft, lines: list[Fields], star: float) -> None:
    """`star` is the number for the bus between three windings."""
    head, impedances, *windings = lines
    buses = [bus_of(draft, head, index) for index in range(len(windings))]
    base_kv = [draft.buses[bus]["baseKV"] for bus in buses]
    ratios = [_ratio(head, winding, kv) for winding, kv in zip(windings, base_kv, strict=True)]
    status = head.number(11, 1)
    if status and not (len(windings) == 3 and _OPEN_WINDING.get(int(status)) == 0):
        draft.add_shunt(buses[0], _magnetising(draft, lines, base_kv[0]))
    if len(windings) == 2:
        # PSS/E puts the impedance between two ideal transformers; the second is moved across it.
        z = _impedance(draft, head, impedances, 0) * ratios[1] ** 2
        _add_winding(
            draft, head, windings[0], (buses[0], buses[1]), z, ratios[0] / ratios[1], status
        )
        return
    z12, z23, z31 = (_impedance(draft, head, impedances, first) for first in (0, 3, 6))
    area, kind = draft.buses[buses[0]]["area"], 1 if status else 4
    # Nothing is connected at the star point, so its voltage has no limits that matter.
    draft.add("bus", head.place, bus_i=star, type=kind, area=area, Vmin=0.5, Vmax=1.5)
    for index, opposite in enumerate((z23, z31, z12)):
        z = (z12 + z23 + z31) / 2 - opposite
        closed = bool(status) and _OPEN_WINDING.get(int(status)) != index
        _add_winding(draft, head, windings[index], (buses[index], star), z, ratios[index], closed)


def _add_winding(
    draft: Draft,
    head: Fields,
    winding: Fields,
    ends: tuple[float, float],
    z: complex,
    ratio: float,
    status: float,
) -> None:
    draft.add(
        "branch",
        head.place,
        fbus=ends[0],
        tbus=ends[1],
        r=z.real,
        x=z.imag,
        rateA=winding.number(3),
        rateC=winding.number_or_zero(5),
        ratio=ratio,
        angle=winding.number(2),
        status=status,
    )


def _code(head: Fields, name: str, index: int, highest: int) -> float:
    code = head.number(index, 1) or 1  # some programs write 0 for the default
    if code not in range(1, highest + 1):
        raise head.error(f"{name} is {code:g}, not 1 to {highest}")
    return code


def _positive(record: Fields, value: float, what: str) -> float:
    if value < 1e-9:
        raise record.error(f"{what} is {value:g}, and must be above 0")
    return value


def _nominal(winding: Fields, base_kv: float) -> float:
    """The winding's nominal voltage, in p.u. of its bus's."""
    if not winding.number(1):
        return 1.0
    return _positive(
        winding, winding.number(1) / _positive(winding, base_kv, "its bus's kV"), "NOMV"
    )


def _ratio(head: Fields, winding: Fields, base_kv: float) -> float:
    code = _code(head, "CW", 4, 3)
    given = winding.number(0)  # some programs write 0 for the nominal ratio
    if code == 2 and given:
        ratio = given / _positive(winding, base_kv, "its bus's kV")
    else:
        ratio = (given or 1) * (_nominal(winding, base_kv) if code == 3 else 1)
    return _positive(winding, ratio, "the winding's ratio")


def _impedance(draft: Draft, head: Fields, record: Fields, first: int) -> complex:
    code = _code(head, "CZ", 5, 3)
    r, x = record.number(first), record.number(first + 1, None)
    if code == 1:
        return complex(r, x)
    own_base = _positive(record, record.number(first + 2, draft.base_mva), "the winding's base")
    if code == 3:  # the load loss in watts, and the magnitude
        r = r / 1e6 / own_base
        if x < r:
            raise record.error("the load loss is more than the impedance allows")
        x = sqrt(max(x**2 - r**2, 0))
    return complex(r, x) * draft.base_mva / own_base


def _magnetising(draft: Draft, lines: list[Fields], base_kv: float) -> complex:
    head, impedances, winding = lines[:3]
    if _code(head, "CM", 6, 2) == 1:
        return complex(head.number(7), head.number(8))
    # The no-load loss in watts, and the exciting current on the winding's base.
    g = head.number(7) / 1e6 / draft.base_mva
    magnitude = head.number(8) * impedances.number(2, draft.base_mva) / draft.base_mva
    return complex(g, -sqrt(max(magnitude**2 - g**2, 0))) / _nominal(winding, base_kv) ** 2
