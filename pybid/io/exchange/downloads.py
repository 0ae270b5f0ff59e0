"""The files of a download, whether they are loose, in a folder or in archives."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from pybid.data.errors import InputError
from pybid.io import limits
from pybid.io.files import read_bytes, refusing_damage
from pybid.io.outputs import RECORDS

ARCHIVE = re.compile(r"\.(zip|tar|tgz|gz|xz|bz2)$", re.IGNORECASE)
_TAR = re.compile(r"\.(tar(\.(gz|xz|bz2))?|tgz)$", re.IGNORECASE)
_PACKED = {".gz": gzip.open, ".xz": lzma.open, ".bz2": bz2.open}
_MOST_NESTED = 3  # archives, or folders


class File(NamedTuple):
    where: str  # its path, through any archives
    data: bytes

    @property
    def name(self) -> str:
        return PurePosixPath(self.where.replace("\\", "/")).name


def files_in(path: Path, depth: int = 0) -> Iterator[File]:
    """One at a time, since a year of them would fill the memory. Stored results are passed over."""
    if not path.is_dir():
        yield from _unpacked(File(str(path), read_bytes(path, limits.ARCHIVE_BYTES)), 0)
        return
    for each in sorted(path.iterdir()):
        is_read = depth < _MOST_NESTED and not holds_results(each) if each.is_dir() else True
        if is_read and not _is_hidden(each.name):
            yield from files_in(each, depth + 1)


def holds_results(folder: Path) -> bool:
    return folder.name == RECORDS or (folder / RECORDS).exists()


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(name).parts)


def _unpacked(file: File, depth: int) -> Iterator[File]:
    if not ARCHIVE.search(file.where):
        limits.check_size(len(file.data), limits.TABLE_BYTES, file.where)
        yield file
        return
    if depth >= _MOST_NESTED:
        raise InputError(f"{file.where}: it lies in too many archives; unpack some")
    with refusing_damage(file.where, "an archive, and may be cut short"):
        for where, opened in _members(file):
            with opened:
                data = opened.read(limits.TABLE_BYTES + 1)
            yield from _unpacked(File(where, data), depth + 1)


def _members(file: File) -> Iterator[tuple[str, IO[bytes]]]:
    packed, suffix = io.BytesIO(file.data), PurePosixPath(file.where).suffix.lower()
    if _TAR.search(file.where):
        with tarfile.open(fileobj=packed) as tar:
            for member in tar:
                if member.isfile() and not _is_hidden(member.name):
                    yield f"{file.where}/{member.name}", tar.extractfile(member)  # type: ignore[misc]
    elif suffix == ".zip":
        with zipfile.ZipFile(packed) as archive:
            for name in sorted(archive.namelist()):
                if not (name.endswith("/") or _is_hidden(name)):
                    yield f"{file.where}/{name}", archive.open(name)
    else:
        yield file.where[: -len(suffix)], _PACKED[suffix](packed)  # type: ignore[operator]


def cut_short(where: str, sign: str) -> InputError:
    return InputError(f"{where}: the file is cut short, since {sign}; download it again")
