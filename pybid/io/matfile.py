"""MATPOWER cases in MATLAB's binary `.mat` files."""

import io
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

from pybid.data.errors import InputError
from pybid.io import limits
from pybid.io.files import read_bytes, refusing_damage
from pybid.io.matrices import Origin

_HEADER = 128
_ARRAY, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE = 5


def read_matfile(path: Path) -> tuple[dict[str, Any], Origin]:
    from scipy.io import loadmat

    data, where = read_bytes(path, limits.CASE_BYTES), str(path)
    if data.startswith(b"MATLAB 7.3") or data[_HEADER - 2 : _HEADER] not in (b"IM", b"MI"):
        raise InputError(f"{where}: this is no .mat file of version 5 to 7; save it with -v7")
    with refusing_damage(where, "a .mat file"), warnings.catch_warnings():
        warnings.simplefilter("error")  # scipy only warns of a variable that it can't read
        order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
        _Inspection(order, where).elements(memoryview(data)[_HEADER:], depth=0)
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    return _the_case(variables, where), Origin(path.stem, where)


def _the_case(variables: dict[str, Any], where: str) -> dict[str, Any]:
    cases = {name: v for name, v in variables.items() if isinstance(v, dict) and "bus" in v}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{where}: it holds several cases ({', '.join(cases)}); name one mpc")
    return cases.get("mpc") or next(iter(cases.values()), variables)


class _Inspection:
    """scipy trusts the types and sizes in a file, and a damaged one can crash the interpreter."""

    def __init__(self, order: str, where: str) -> None:
        self.order, self.where = order, where
        self.unpacked = self.arrays = 0

    def elements(self, data: memoryview, depth: int) -> list[tuple[int, memoryview]]:
        limits.check_limit(depth, limits.NESTING, "levels of nesting", self.where)
        found = []
        while data:
            kind, size = struct.unpack_from(self.order + "II", data)
            start = 8
            if kind >> 16:  # a small element, which shares eight bytes with its tag
                kind, size, start = kind & 0xFFFF, kind >> 16, 4
            body, end = data[start : start + size], start + size
            if len(body) < size or kind not in {_ARRAY, _COMPRESSED, *_PLAIN_TYPES}:
                raise ValueError("it is damaged or cut short")
            self.arrays += 1
            limits.check_limit(self.arrays, 2 * limits.MATRIX_ROWS, "parts", self.where)
            if kind == _COMPRESSED:
                self.elements(self._unpack(body), depth + 1)
            elif kind == _ARRAY and size:
                self._array(body, depth)
            found.append((kind, body))
            data = data[end if kind == _COMPRESSED else end + -end % 8 :]
        return found

    def _unpack(self, body: memoryview) -> memoryview:
        start = zlib.decompressobj().decompress(body, 8)
        size = 8 + struct.unpack(self.order + "II", start)[1]
        self.unpacked += size
        limits.check_size(self.unpacked, limits.UNPACKED_BYTES, self.where, "the case, unpacked,")
        return memoryview(zlib.decompressobj().decompress(body, size))

    def _array(self, body: memoryview, depth: int) -> None:
        (_, flags), (_, shape), *parts = self.elements(body, depth + 1)
        word = struct.unpack_from(self.order + "I", flags)[0]
        array_class, is_complex = word & 0xFF, bool(word & 0x800)
        if 4 <= array_class <= 15:  # text or numbers: a name, and then the values
            wanted = 2 + is_complex + 2 * (array_class == _SPARSE)
            if len(parts) != wanted or any(kind not in _PLAIN_TYPES for kind, _ in parts):
                raise ValueError("it is damaged")
        if array_class <= 15 and array_class != _SPARSE:
            count = 1
            for (length,) in struct.iter_unpack(self.order + "i", shape[:128]):
                count *= abs(length)
            if count > len(body) or len(shape) < 8:
                raise ValueError("it is damaged")
