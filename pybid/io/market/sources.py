"""The one way in for markets: which reader a source needs."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path

from pybid.data.input_files import note_files, note_folders
from pybid.io.cases import is_from
from pybid.io.exchange.sources import holds_exchange, read_exchange
from pybid.io.files import is_file
from pybid.io.market import files, json_files
from pybid.io.market.draft import Source
from pybid.io.market.matpower import read_whole
from pybid.io.market.pypsa import read_snapshots
from pybid.io.market.rts_files import source_folder
from pybid.io.market.rts_gmlc import read_rts_gmlc
from pybid.io.named import EXCHANGES, MARKETS


def holds_market(source: object) -> bool:
    """Whether it is more than a network file."""
    if _is_shipped(source):
        return True
    if not isinstance(source, str | PathLike) or source == "":
        return False
    path = Path(source).expanduser()
    return _is_json(path) or files.holds_market(source) or bool(source_folder(path))


def _is_shipped(source: object) -> bool:
    """A file of that name comes first, as does a folder with a network in it."""
    if not isinstance(source, str) or source not in MARKETS or is_file(path := Path(source)):
        return False
    return not (path.is_dir() and files.networks_in(path))


def _is_json(path: Path) -> bool:
    return bool(json_files.SUFFIX.search(path.name)) and is_file(path)


def read_source(source: object, keywords: Collection[str], session: str | None = None) -> Source:
    """All that it holds. `keywords` are those of the tables that a folder may have."""
    if is_from(source, "pypsa"):
        return read_snapshots(source)
    if isinstance(source, str) and source in EXCHANGES and not holds_exchange(source):
        source = EXCHANGES[source]
    if holds_exchange(source):
        return read_exchange(source, keywords, session)
    if not holds_market(source):
        return read_whole(source)
    path = MARKETS[str(source)] if _is_shipped(source) else Path(str(source)).expanduser()
    if _is_json(path):
        return json_files.read_json(path)
    if (folder := source_folder(path)) and not files.networks_in(path):
        note_folders(path, folder)
        note_files(*folder.parent.glob("timeseries_data_files/*/*"))  # also those that we drop
        return read_rts_gmlc(folder, path.resolve().name)
    return files.read(path, keywords)
