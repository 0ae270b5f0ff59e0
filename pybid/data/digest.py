"""A fingerprint of inputs that is the same in every process."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np
from scipy import sparse


def digest(value: object) -> str:
    """SHA-256 of any nest of dataclasses, mappings, sequences, arrays and plain values."""
    hashed = hashlib.sha256()
    for part in _parts(value):
        hashed.update(part if isinstance(part, bytes) else f"{part}\n".encode())
    return hashed.hexdigest()


def _parts(value: object) -> Iterator[str | bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float):
        yield repr(value)
    elif isinstance(value, str):
        yield ascii(str(value))
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield f"array {value.shape}"
        yield value.astype("<f8").tobytes()
    elif isinstance(value, np.ndarray):
        yield from _parts(value.tolist())
    elif sparse.issparse(value):
        rows = sparse.csr_array(value)
        yield from _parts((rows.shape, rows.indptr, rows.indices, rows.data))
    elif is_dataclass(value):
        yield from _parts({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, set | frozenset):
        yield from _parts(sorted(map(digest, value)))
    elif isinstance(value, list | tuple):
        yield f"sequence {len(value)}"
        for item in value:
            yield from _parts(item)
    else:
        raise TypeError(f"cannot fingerprint a {type(value).__name__}")
