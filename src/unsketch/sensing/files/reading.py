"""One array from a NumPy, Matrix Market, MATLAB, BART or text file. Content decides the format,
but for BART's, which has no mark.
"""

import io
import math
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from unsketch.errors import InputError
from unsketch.sensing.files import cfl
from unsketch.sensing.files.text import Loaded, decoded, parse_text
from unsketch.tables.files.compression import Content, damaged
from unsketch.tables.files.encoding import marked_encoding
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import is_url, local_path

_MOST_BYTES = 2**33  # Of a file once unpacked, and of the array in it: that of a dense operator.
_LONGEST_SIDE = 2**28  # A solver holds some twenty vectors of this length.
_BLOCK_BYTES = 2**24
_FORMATS = "save it as .npy, .npz, Matrix Market, .mat or CSV"
_REFUSED = {
    rb"\x80[\x02-\x05]": f"is a pickle, which can run code and so is never read; {_FORMATS}",
    rb"MATLAB 7\.3|\x89HDF": "is an HDF5 or MATLAB 7.3 file; in MATLAB, save it with -v7",
    rb"# Created by Octave|Octave-1-": "is in Octave's own format; in Octave, save it with -v7",
    rb"PAR1|ARROW1|\xd0\xcf\x11\xe0": f"is a table in a binary format; {_FORMATS}",
}
_MARKET_BANNER = re.compile(r"\s*%%?MatrixMarket", re.IGNORECASE)

Chooser = Callable[[Sequence[str]], str]


def split_name(path: str | os.PathLike[str]) -> tuple[str, str]:
    """Split ``FILE:NAME`` into the file or URL and the array's name, which may be empty."""
    given = local_path(os.fspath(path))
    file, _, name = given.rpartition(":")
    if is_url(given):
        named = name.isidentifier() and bool(re.search(r"(?i)\.(npz|mat)\b", file))
    else:
        named = not os.path.exists(given) and (file == "-" or os.path.exists(file))
    return (file, name) if named else (given, "")


def read_array(
    path: str | os.PathLike[str],
    usual: Sequence[str],
    decimal: str | None = None,
    contents: dict[str, bytes] | None = None,
) -> Loaded:
    """Read ``FILE`` or ``FILE:NAME``. Of several arrays, the first of ``usual`` is the default.

    ``contents`` keeps the bytes of each file, so that a pipe or a URL is read only once.
    """
    (file, wanted), contents = split_name(path), {} if contents is None else contents
    source = Source(file)
    if file not in contents:
        contents[file] = _content(source)
    name, data, file = source.name, contents[file], source.filename
    if cfl.is_cfl(path := split_name(path)[0]):
        return Loaded(cfl.parse(name, data, _content(Source(cfl.header_of(path)))))
    for magic, complaint in _REFUSED.items():
        if re.match(magic, data):
            raise InputError(f"{name} {complaint}")

    def choose(names: Sequence[str]) -> str:
        defaults = names if len(names) == 1 else usual
        for candidate in [wanted] if wanted else defaults:
            if candidate in names:
                return candidate
        raise InputError(
            f"{name} has no array called {wanted or ' or '.join(usual)}; "
            f"it holds {', '.join(names[:20]) or 'none'}, so choose one as {name}:NAME"
        )

    if data.startswith(b"PK"):
        return _parsed(name, ".npz", lambda: _npz(name, data, choose))
    version_4 = file.lower().endswith(".mat") and b"\0" in data[:4] and not marked_encoding(data)
    if data.startswith(b"MATLAB") or version_4:
        return _parsed(name, "MATLAB", lambda: _matlab(data, choose))
    if wanted:
        raise InputError(f"{name} holds one array, which has no name; leave out :{wanted}")
    if data.startswith(b"\x93NUMPY"):
        return _parsed(name, ".npy", lambda: _npy(name, io.BytesIO(data)))
    text = decoded(data)
    if "\0" in text:
        raise InputError(f"{name} is neither text nor a known binary format; {_FORMATS}")
    if _MARKET_BANNER.match(text):
        return _parsed(name, "Matrix Market", lambda: _market(name, text))
    if ".mtx" in file.lower():
        raise damaged(name, "Matrix Market", "it does not start with %%MatrixMarket")
    return parse_text(name, text, decimal)


def _content(source: Source) -> bytes:
    whole = io.BytesIO()
    with Content(source) as content:
        while block := content.read(_BLOCK_BYTES):
            whole.write(block)
            _check_size(source.name, (), whole.tell())
    return whole.getvalue()


def _check_size(name: str, shape: Sequence[int], nbytes: int) -> None:
    if nbytes > _MOST_BYTES or max(shape, default=0) > _LONGEST_SIDE:
        raise InputError(
            f"{name} is past the limit of {_MOST_BYTES // 2**30} GiB and {_LONGEST_SIDE:,} rows "
            "or columns; check the file, or give the library an operator in its place"
        )


def _parsed(name: str, kind: str, parse: Callable[[], Any]) -> Loaded:
    try:
        with warnings.catch_warnings(action="ignore"):
            array = parse()
        if sparse.issparse(array):
            _check_size(name, array.shape, 0)
            if hasattr(array, "check_format"):  # SciPy's products trust the indices.
                array.check_format(full_check=True)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # These decoders raise a dozen types on damaged input.
        raise damaged(name, kind, error) from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} holds text, cells or records; save a plain array of numbers")
    return Loaded(array)


def _npy(name: str, stream: Any) -> np.ndarray:
    formats = np.lib.format
    first = formats.read_magic(stream) == (1, 0)
    read_header = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which can run code and so are never read; "
            "save an array of numbers, or a sparse matrix with scipy.sparse.save_npz"
        )
    _check_size(name, shape, math.prod(shape) * dtype.itemsize)
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)


def _npz(name: str, data: bytes, choose: Chooser) -> Any:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        members = {m.filename.removesuffix(".npy"): m for m in archive.zip.infolist()}
        if not all(member.filename.endswith(".npy") for member in members.values()):
            raise InputError(f"{name} is a workbook or another archive, not .npz; {_FORMATS}")
        _check_size(name, (), sum(member.file_size for member in members.values()))
        if {"format", "shape", "data"} <= members.keys():
            return sparse.load_npz(io.BytesIO(data))
        with archive.zip.open(members[choose(list(members))]) as stream:
            return _npy(name, stream)


def _matlab(data: bytes, choose: Chooser) -> Any:
    from scipy.io import loadmat, whosmat

    chosen = choose([name for name, *_ in whosmat(io.BytesIO(data)) if not name.startswith("__")])
    variables: Mapping[str, Any] = loadmat(io.BytesIO(data), variable_names=[chosen])
    return variables[chosen]


def _market(name: str, text: str) -> Any:
    from scipy.io import mminfo, mmread

    lines = map(str.split, _MARKET_BANNER.sub("%%MatrixMarket", text, 1).splitlines())
    data = "".join(f"{' '.join(words)}\n" for words in lines if words).encode()
    # SciPy's parser stops at the first odd character of a number, so it reads 1,5 as 1.
    body = re.sub(rb"(?m)^%.*", b"", data).lower().replace(b"d", b"e")
    if odd := re.search(rb"[^-+.e0-9\s]", body.replace(b"nan", b"").replace(b"inf", b"")):
        raise ValueError(f"a number holds {odd[0].decode('latin-1')!r}")
    data = data[: data.index(b"\n") + 1] + body.lstrip()
    rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
    _check_size(name, (rows, columns), 8 * entries)
    if not rows * columns:
        return np.empty((rows, columns))
    if field == "integer":
        data = re.sub(rb"(?i)integer", b"real", data, count=1)  # Else 1.5 is read as 1.
    return mmread(io.BytesIO(data))
