"""The stored forms of docs/diff.md and docs/sample.md in plain Python, sharing no package code."""

import math

from tests.keys.reference import HASHED, WORD, canonical, mix, salts, text_id

PRIME = WORD - 59


def recovery_width(keys, failure=1e-4):
    cells = 1.295 * keys + 3.2 * math.sqrt(keys) + 12
    return math.ceil(max(cells / 4, math.sqrt(math.sqrt(math.comb(keys, 2) / failure))))


def sample_shape(size):
    fullest = size + math.ceil(5 * math.sqrt(2 * size))
    return recovery_width(fullest, 3e-6 * (fullest / size) ** 2), 42 - size.bit_length()


def chained(ids, seed, purpose):
    secret = salts(seed, purpose, 4)
    state = secret[3]
    for word, kind in ids:
        state = mix((state + mix(word ^ secret[kind])) % WORD)
    return state


def key_id(parts, seed, loose=False):
    ids = [text_id(part, seed, loose) for part in parts]
    return ids[0] if len(ids) == 1 else (chained(ids, seed, "parts"), HASHED)


def spelling(parts, kind, key_bytes, loose=False):
    if kind != HASHED or not key_bytes:
        return []
    data = b""
    for part in (canonical(part, loose) for part in parts):
        header = len(part) + 1
        while header >= 128:
            data, header = data + bytes([128 + header % 128]), header // 128
        data += bytes([header]) + part
    data = data[: 8 * (math.ceil(key_bytes / 8) + 1)]
    return [int.from_bytes(data[at : at + 8], "little") for at in range(0, len(data), 8)]


class Reference:
    """Keys are lists of parts, as bytes. A cell is [count, code sum, check sum, payload sums]."""

    def __init__(self, width, levels=1, seed=0, key_bytes=32):
        self.width, self.levels, self.seed, self.key_bytes = width, levels, seed, key_bytes
        self.salts = salts(seed, "peeling", 8)
        self.cells = [[0, 0, 0, {}] for _ in range(4 * width * levels)]
        self.strata = [0] * (24 * 32)
        self.totals = {}

    def add_key(self, parts, weight):
        word, kind = key_id(parts, self.seed)
        self.add(word, kind, weight, spelling(parts, kind, self.key_bytes))

    def add_row(self, key, cells, weight):
        """``cells`` are in the order of their columns' names."""
        groups = [(parts, loose) for parts, loose in ((key, False), (cells, True)) if parts]
        ids = [key_id(parts, self.seed, loose) for parts, loose in groups]
        (word, kind), (parts, loose) = ids[0], groups[0]
        lead = word ^ salts(self.seed, "row keys", 1)[0]
        payload = [lead, *spelling(parts, kind, self.key_bytes, loose)]
        self.add(chained(ids, self.seed, "rows"), kind, weight, payload)

    def hashes(self, word, kind):
        """The code, the check, and the four cells of an id."""
        code = mix(word ^ self.salts[kind])
        check = mix(code ^ self.salts[3 + kind])
        first, second = (mix((code + salt) % WORD) for salt in self.salts[6:])
        halves = (*divmod(first, 2**32), *divmod(second, 2**32))
        level = min(64 - check.bit_length(), self.levels - 1)
        rows = enumerate(halves, 4 * level)
        return code, check, [row * self.width + (half * self.width >> 32) for row, half in rows]

    def add(self, word, kind, weight, payload=()):
        self.totals[word, kind] = self.totals.get((word, kind), 0) + weight
        code, check, places = self.hashes(word, kind)
        for cell in (self.cells[place] for place in places):
            cell[0] += weight
            cell[1] += weight * code
            cell[2] += weight * check
            for place, value in enumerate(payload):
                cell[3][place] = cell[3].get(place, 0) + weight * mix(value)
        self.strata[32 * min(64 - check.bit_length(), 23) + check % 32] += weight * code

    def arrays(self):
        """The arrays of the sketch file, as flat lists."""
        arrays = {
            "counts": [cell[0] for cell in self.cells],
            "sums": [value % PRIME for cell in self.cells for value in cell[1:3]],
        }
        if self.levels == 1:
            arrays["strata"] = [value % PRIME for value in self.strata]
        used = [place for cell in self.cells for place, value in cell[3].items() if value % PRIME]
        if used:
            places = range(max(used) + 1)
            arrays["payloads"] = [
                c[3].get(place, 0) % PRIME for place in places for c in self.cells
            ]
        return arrays

    def peelable(self):
        """Whether the non-zero keys can all be removed, each while it is alone in some cell."""
        left = {key: self.hashes(*key)[2] for key, total in self.totals.items() if total}
        while left:
            loads = [0] * len(self.cells)
            for place in (place for places in left.values() for place in places):
                loads[place] += 1
            stuck = {key: at for key, at in left.items() if all(loads[place] > 1 for place in at)}
            if len(stuck) == len(left):
                return False
            left = stuck
        return True
