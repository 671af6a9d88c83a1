"""Choosing the reader for a file, by its content first and its name second."""

import dataclasses
import os
import re

from unsketch.errors import InputError
from unsketch.tables.files import compression, encoding
from unsketch.tables.files.log_pattern import count_log_lines
from unsketch.tables.files.reader import Reader
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Report
from unsketch.tables.stores.sources import Source

_HEAD_BYTES = 4096
_MAGIC = {
    # A Thrift header follows, or the length of an encrypted page, and not text.
    "parquet": re.compile(rb"PAR1[\x00-\x08\x15-\x1f]|PAR[1E]...\x00", re.DOTALL),
    "arrow": re.compile(rb"ARROW1\0\0|\xff\xff\xff\xff...\x00", re.DOTALL),
    "excel": re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
}
_SUFFIXES = {
    **{".csv": "csv", ".tsv": "tsv", ".tab": "tsv", ".parquet": "parquet", ".pq": "parquet"},
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), "jsonl"),
    **dict.fromkeys((".arrow", ".arrows", ".feather", ".ipc"), "arrow"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb", ".ods"), "excel"),
}
_EXPORT = "export it as CSV, JSON Lines or Parquet"
_FOREIGN = {
    b"\x89USK\r\n\x1a\n": "a sketch file, not a data file; name it by itself, or use merge",
    b"FEA1\0": f"a Feather file of version 1; {_EXPORT}",
    b"SQLite format 3\0": f"an SQLite database; {_EXPORT}",
    b"Obj\x01": f"an Avro file; {_EXPORT}",
    b"%PDF-": f"a PDF document; {_EXPORT}",
    b"\x04\x22\x4d\x18": "compressed with LZ4; unpack it, or pipe it through lz4cat",
    b"7z\xbc\xaf\x27\x1c": "a 7-Zip archive; unpack it",
    b"\x1f\x8b\x08": "compressed twice; unpack it once",
    b"version https://git-lfs.github.com/spec/": "a Git LFS pointer; fetch the file that it names",
    b"/annex/objects/": "a git-annex pointer; fetch the file that it names",
    b"\x93NUMPY": f"a NumPy array; {_EXPORT}",
}
_TAR = re.compile(rb".{257}ustar(\0|  \0)", re.DOTALL)
_CONTROLS = re.compile(r"[\x00\x02-\x08\x0e-\x1a]")  # Not ESC, nor the codes used as delimiters.
_JSON_OBJECT = re.compile(r'\s*\{\s*("(?:[^"\\]|\\.)*"\s*:|\}\s*[\r\n]\s*\{)')
_JSON_ARRAY = re.compile(r'\s*\[\s*(\{\s*["}]|\]\s*$)')
_MARKUP = re.compile(
    r"\s*<(\?xml|!doctype|!--|html|table|(head|body|script|meta|div|error)[ >].*<)", re.I | re.S
)


def open_reader(source: Source, options: ReadOptions, report: Report) -> Reader:
    """Return a reader of the right format, importing only that one."""
    with compression.Content(source, again=True) as content:
        head = content.read(_HEAD_BYTES)
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"{source.name} is {what}")
    if _TAR.match(head):
        raise InputError(f"{source.name} is a tar archive; unpack it, and give its folder")
    form = options.input_format or _guess_format(source, head, options)
    if form == "parquet":
        from unsketch.tables.files.parquet import ParquetReader

        return ParquetReader(source, options, report)
    if form == "arrow":
        from unsketch.tables.files.ipc import IpcReader

        return IpcReader(source, options, report, head)
    if form == "excel":
        from unsketch.tables.files.workbook import WorkbookReader

        return WorkbookReader(source, options, report)
    if form == "log":
        from unsketch.tables.files.access_log import AccessLogReader

        return AccessLogReader(source, options, report)
    if form == "jsonl":
        from unsketch.tables.files.jsonlines import JsonReader

        return JsonReader(source, options, report, by_line=_suffix(source) in (".jsonl", ".ndjson"))
    from unsketch.tables.files.delimited import DelimitedReader

    if options.input_format == "tsv" and options.delimiter is None:
        options = dataclasses.replace(options, delimiter="\t")
    return DelimitedReader(source, options, report, usual="\t" if form == "tsv" else ",")


def is_not_text(head: bytes) -> bool:
    """Say whether these first bytes are those of a known binary format, or of compressed data."""
    is_table = any(magic.match(head) for magic in _MAGIC.values())
    return is_table or head.startswith(tuple(_FOREIGN)) or bool(compression.compression_in(head))


def _guess_format(source: Source, head: bytes, options: ReadOptions) -> str:
    for form, magic in _MAGIC.items():
        if magic.match(head):
            return form
    named = _SUFFIXES.get(_suffix(source))
    codec = options.encoding or encoding.marked_encoding(head) or "utf-8"
    text = head.decode(codec, "replace").removeprefix("\ufeff")
    is_binary = len(_CONTROLS.findall(text)) > 2 + len(text) // 32
    if named in ("parquet", "arrow", "excel") and (is_binary or not re.search("[\r\n]", text)):
        return named  # Its reader says what is wrong with it.
    if is_binary:
        raise InputError(
            f"{source.name} is not text, Parquet, Arrow or a workbook; if it is text after all, "
            "give --input-format and --encoding"
        )
    if _MARKUP.match(text):
        raise InputError(f"{source.name} is HTML or XML, not a table; {_EXPORT}")
    if (_JSON_ARRAY.match(text) or _JSON_OBJECT.match(text)) and named != "tsv":
        return "jsonl"
    if named is None and _is_log(text, options):
        return "log"
    return named if named in ("tsv", "jsonl") else "csv"


def _is_log(head: str, options: ReadOptions) -> bool:
    """Half of the first lines must fit, and no flag speak of delimited text."""
    if options.delimiter or options.header is not None or not options.quotes:
        return False
    lines = list(filter(str.strip, head.splitlines()[options.skip_lines :]))
    return 0 < len(lines) <= 2 * count_log_lines(lines)


def split_suffix(filename: str) -> tuple[str, str]:
    """Return a name's stem and its suffix in lower case, less that of its compression."""
    stem, suffix = os.path.splitext(filename)
    if suffix.lower() in compression.SUFFIXES:
        stem, suffix = os.path.splitext(stem)
    return stem, suffix.lower()


def _suffix(source: Source) -> str:
    return split_suffix(source.filename)[1]
