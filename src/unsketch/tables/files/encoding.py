"""Telling a text's encoding from its bytes."""

import codecs
import re

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gbk", "cp949", "cp950"),
)
_EVIDENCE_BYTES = 1 << 15
# Cells are cut at bytes that no double-byte code page uses inside a character.
_FOREIGN_CELL = re.compile(rb'(?<![^,;\t"\r\n])[^,;\t"\r\n\x80-\xff]*+[\x80-\xff][^,;\t"\r\n]*+')
_UTF8_RUN = re.compile(
    rb"(?<![\x80-\xff])(?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"
    rb"|[\xf0-\xf4][\x80-\xbf]{3})++(?![\x80-\xff])"
)
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
# The accented letters of French, German, Spanish, Portuguese, Italian and Catalan, Danish and
# Norwegian, Swedish and Finnish, and Dutch. A word of another script, read as cp1252, mixes them.
_WESTERN_ALPHABETS = tuple(
    frozenset(letters + "µºª")
    for letters in (
        *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áâãàçéêíóôõúü"),
        *("àçèéìíïòóùúü", "æøåé", "åäöéšž", "éèëïöü"),
    )
)
# Nor does Western text have a symbol inside a word, a capital accent after a small letter, or a
# run of symbols.
_NOT_WESTERN = re.compile(
    r"[A-Za-zÀ-ÿ][¡-©¬¯³¶\xb8¹¼-¿ƒ†‡‰][A-Za-zÀ-ÿ]|[£¥¯][a-zß-ÿ]{2}|[a-zß-ÿ][À-ÖØ-ÞŒŸ]"
    r"|[¡-¿]{3}"
)
_WORD = re.compile(r"[^\W\d_]+")
# charset-normalizer's scores, from 0 to 1. On lists of names, a smaller lead was often wrong.
_CLEAR_LEAD = 0.1
_LEAST_BYTES = 8  # One short word of another script reads as well in any of them.


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    head = head[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    # Delimiters, digits and line ends each have a zero byte, always on the same side.
    if max(even, odd) > max(len(head) // 16, 8 * min(even, odd), 1):
        name = "utf-16-le" if odd > even else "utf-16-be"
        if re.search("[\r\n]", head.decode(name, "replace")):
            return name
    return None


def is_partly_utf8(data: bytes) -> bool:
    """Say whether enough accents are valid UTF-8 for the rest to be damage, not a code page."""
    evidence = _evidence(data)
    # By chance, at most about one word in twenty of a double-byte code page is valid UTF-8.
    return 4 * len(_UTF8_RUN.findall(evidence)) >= len(_HIGH_RUN.findall(evidence))


def code_pages(data: bytes) -> list[str]:
    """Return the Windows code pages that fit text which is not UTF-8, likeliest first."""
    evidence = _evidence(data)
    possible = [name for name in _CODE_PAGES if decodes(data, name)]
    if "cp1252" in possible and _is_western(evidence.decode("cp1252")):
        return ["cp1252"]  # The commonest by far, and a few accents are too little for statistics.
    if len(possible) < 2:
        return possible
    import charset_normalizer

    matches = list(charset_normalizer.from_bytes(evidence, cp_isolation=possible))
    close = {
        codecs.lookup(name).name
        for match in matches
        if match.chaos < matches[0].chaos + _CLEAR_LEAD
        and match.coherence > matches[0].coherence - _CLEAR_LEAD
        for name in match.could_be_from_charset
    }
    runs = [len(run) for run in _HIGH_RUN.findall(evidence)]
    lone_word = max(runs) > 1 and sum(runs) <= _LEAST_BYTES
    readings: dict[str, str] = {}  # Pages that give the same text are one reading.
    for name in sorted(possible, key=lambda name: name not in close):
        if name in close or lone_word:
            readings.setdefault(evidence.decode(name, "replace"), name)
    return list(readings.values())


def example(data: bytes, encoding: str) -> str:
    """Return the first cell that is not ASCII, for the user to judge a guess by."""
    found = _FOREIGN_CELL.search(data)
    return found[0].decode(encoding, "replace") if found else ""


def _is_western(text: str) -> bool:
    cells = text.split("\n")
    # Among many cells, some odd ones are the data's own: an Icelandic name, a stray symbol.
    return 10 * sum(map(_is_odd, cells)) < len(cells)


def _is_odd(cell: str) -> bool:
    for word in _WORD.findall(cell.lower()):
        accents = [letter for letter in word if not letter.isascii() and letter.isalpha()]
        if 1 < len(accents) == len(word) or not any(map(set(accents).issubset, _WESTERN_ALPHABETS)):
            return True
    return bool(_NOT_WESTERN.search(cell)) or not (len(cell) < 3 or re.search("[ -~]", cell))


def _evidence(data: bytes) -> bytes:
    cells: dict[bytes, None] = {}
    size = 0
    for found in _FOREIGN_CELL.finditer(data):
        cells[found[0]] = None
        size += len(found[0])
        if size > _EVIDENCE_BYTES:
            break
    return b"\n".join(cells)


def decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
