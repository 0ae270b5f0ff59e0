"""MATPOWER's `.m` case files."""

from pathlib import Path
from typing import Any

from pybid.io import limits
from pybid.io.files import decode, read_bytes
from pybid.io.matlab.statements import Script
from pybid.io.matrices import Origin


def read_matpower(path: Path) -> tuple[dict[str, Any], Origin]:
    script = Script(decode(read_bytes(path, limits.CASE_BYTES), str(path)), str(path))
    separate_tables = len(script.outputs) > 1  # version 1 of the format
    prefix = "" if separate_tables else f"{(script.outputs or ['mpc'])[0]}."
    fields = {
        name.removeprefix(prefix): value
        for name, value in script.variables.items()
        if name.startswith(prefix)
    }
    fields |= {name.partition(".")[0]: value for name, value in fields.items()}
    if separate_tables:
        fields = {name: fields[name] for name in script.outputs if name in fields}
        fields["version"] = "1"
    origin = Origin(path.stem, str(path), lambda table, row: script.place(prefix + table, row))
    return fields, origin
