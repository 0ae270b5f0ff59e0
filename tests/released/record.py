"""Records a release for `test_promises.py`: `python record.py FOLDER`, with it installed."""

import contextlib
import inspect
import io
import json
import os
import sys
from pathlib import Path

from runs import RUNS, STORED

import pybid
from pybid.cli import main


def printed(line, *more):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        status = main([*line.split(), "--json", *more])
    return {"line": line, "exit": status, "printed": json.loads(text.getvalue(), parse_float=short)}


def short(text):
    return round(float(text), 5)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, repr(each.default)] for each in parameters]


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir()
    os.chdir(Path(__file__).parent / "inputs")
    answers = [json.dumps(printed(line), separators=(",", ":")) + "\n" for line in RUNS]
    (folder / "answers.jsonl").write_text("".join(answers))
    public = {name: getattr(pybid, name) for name in pybid.__all__}
    functions = {name: signature(each) for name, each in public.items() if inspect.isfunction(each)}
    (folder / "signatures.json").write_text(json.dumps(functions) + "\n")
    for name, line in STORED.items():
        printed(line, "--out", str(folder / "stored" / name))
        (folder / "stored" / name / "pybid-run/lock").unlink(missing_ok=True)
