"""watch, held against windows counted in plain Python."""

import datetime as dt
import gzip
import json
import os
import queue
import threading
import tracemalloc
from collections import Counter, defaultdict
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import unsketch as us
from unsketch.watching import blocks, contents

MONDAY = 1_742_169_600  # 2025-03-17, midnight in UTC.
MINUTES = {"key": "page", "every": "1m", "time": "t"}


def run(data, **settings):
    notes = []
    data = iter(data) if isinstance(data, list) else data
    reading = us.Reading(settings.pop("options", None), notes.append)
    return list(us.watch(data, **MINUTES | settings, reading=reading)), "\n".join(notes)


def changes_of(windows):
    return [window.changes.to_dict() for window in windows]


def stamp(seconds):
    return dt.datetime.fromtimestamp(seconds, dt.UTC)


@pytest.fixture(scope="module")
def visits():
    """Rows a little out of order, over twelve minutes of which two are empty."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.integers(10, 710, 3000)) + rng.integers(-9, 10, 3000)
    pages, cents = rng.integers(0, 40, 3000).tolist(), rng.integers(1, 9999, 3000).tolist()
    rows = zip((MONDAY + times).tolist(), pages, cents, strict=True)
    return [(t, f"/p{p}", Decimal(c) / 100) for t, p, c in rows if not 240 <= t - MONDAY < 360]


def expected(visits):
    totals = defaultdict(Counter)
    for time, page, amount in visits:
        totals[(time - MONDAY) // 60][page] += amount
    pages = {page for _, page, _ in visits}
    moves = [{p: totals[n][p] - totals[n - 1][p] for p in pages} for n in range(12)]
    return [{page: float(move) for page, move in window.items() if move} for window in moves]


def as_csv(visits, spell=str):
    return ["t,page,paid", *(f"{spell(t)},{page},{paid}" for t, page, paid in visits)]


def as_json(visits):
    return [f'{{"t": {t}, "page": "{page}", "paid": {paid}}}' for t, page, paid in visits]


@pytest.mark.parametrize(
    "spell",
    [
        str,
        lambda t: t * 1000,
        lambda t: t * 10**9,
        lambda t: f"{t}.25",
        lambda t: f"{stamp(t):%Y-%m-%d %H:%M:%S}",
        lambda t: f"{stamp(t):%Y-%m-%dT%H:%M:%S}.123456789Z",
        lambda t: f"{stamp(t + 7200):%Y-%m-%dT%H:%M:%S}+02:00",
        lambda t: f"{stamp(t - 3600):%d/%b/%Y:%H:%M:%S} -0100",
        lambda t: t if t % 2 else stamp(t).isoformat(),
    ],
)
def test_a_replay_gives_every_window_exactly(visits, spell):
    windows, notes = run(as_csv(visits, spell), weight="paid", k=50)
    assert changes_of(windows) == expected(visits)
    assert [window.start for window in windows] == [stamp(MONDAY + 60 * n) for n in range(12)]
    assert [(w.first, w.partial) for w in windows[::11]] == [(True, False), (False, True)]
    assert (sum(window.rows for window in windows), windows[5].rows, notes) == (len(visits), 0, "")


def test_every_kind_of_input_gives_the_same_windows(visits, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", 4096)
    times, pages, paid = zip(*visits, strict=True)
    table = pa.table({"t": list(map(stamp, times)), "page": pages, "paid": paid})
    text = "\n".join(as_csv(visits))
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    (tmp_path / "a.tsv").write_bytes(text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"))
    (tmp_path / "b.csv").write_text("\ufeffA title\n" + text.replace(",", ";").replace(".", ","))
    (tmp_path / "a.jsonl").write_text("\n".join(as_json(visits)))
    for data in (table, table.to_reader(100), as_json(visits), *tmp_path.iterdir()):
        assert changes_of(run(data, weight="paid", k=50)[0]) == expected(visits), data


@pytest.mark.parametrize(
    ("write", "bad"),
    [
        (
            as_csv,
            [b"too,few", b"a,b,c,d", b"soon,/p1,1", b'%d,"open,1' % MONDAY, b"%d,\xff,1" % MONDAY]
            + [b"%d,/p1,%s" % (MONDAY, weight) for weight in (b"many", b"1x2", b"", b"1e999")]
            + [b"99999999999,/p1,1", b"%d,/p1,1" % (MONDAY + 10**7)],
        ),
        (
            as_json,
            [b'{"t": 1', b"[1]", b"plain", b'{"t": %d, "other": 1, "paid": 1}' % MONDAY]
            + [b'{"t": %d, "page": "/p1", "paid": %s}' % (MONDAY, w) for w in (b"[]", b'"x"')]
            + [b'{"page": "/p1", "paid": 1}', b'{"t": %d, "page": "\\ud800"}' % MONDAY],
        ),
    ],
)
def test_bad_lines_are_counted_and_cost_no_good_one(visits, write, bad):
    for some in (bad, *([line] for line in bad)):
        lines = write(visits)
        for place, line in enumerate(some):
            lines.insert(9 + 5 * place, line)
        windows, notes = run(lines, weight="paid", k=50)
        assert changes_of(windows) == expected(visits), some
        assert sum(window.skipped for window in windows) == len(some)
        assert f"skipped {len(some)} bad line" in notes


def test_quoted_cells_and_a_repeated_header_are_no_fault():
    lines = ["t,page", '0,"a,b"', "t,page", '1,"two', 'lines"', "", '2,5" disk']
    windows, notes = run(lines)
    assert (changes_of(windows), notes) == ([{"a,b": 1, "two\nlines": 1, '5" disk': 1}], "")


def test_an_access_log_has_named_columns():
    line = '10.0.0.{} - - [17/Mar/2025:09:{}:00 +0000] "GET {} HTTP/1.1" 200 {}{}'
    lines = [
        line.format(1, "00", "/a?x=1", 120, ' "-" "curl \\"8\\""'),
        "==> access.log <==",
        line.format(2, "01", "/b", "-", ""),
        line.format(2, "01", "/a", 20, ""),
    ]
    windows, notes = run(lines, key="path", time="time", weight="bytes")
    assert changes_of(windows) == [{"/a": 120}, {"/a": -100}]
    assert "1 bad line" in notes


def test_columns_go_by_position_without_a_header():
    assert changes_of(run(["0 a", "1 b", "2 a"], key="2", time="1")[0]) == [{"a": 2, "b": 1}]
    windows, notes = run(["t;page", "0;a"], key="2", time="1")
    assert (changes_of(windows), notes) == ([{"a": 1}], "")


@pytest.mark.parametrize("batch", [1, 100])
def test_late_rows_get_the_grace_whatever_the_batches(batch):
    times = [0, 69, 59, 70, 58, 130, 119, 125]
    table = pa.table({"t": times, "page": list(map(str, times))})
    windows, notes = run(table.to_reader(batch), grace="10s")
    assert [window.rows for window in windows] == [2, 2, 2]
    assert sum(window.late for window in windows) == 2
    assert all(part in notes for part in ("2 late rows", "10s", "`grace`"))


def test_a_time_of_zero_does_not_bring_years_of_empty_windows():
    windows, notes = run(["t,page", "0,a", f"{MONDAY + 40},b", f"{MONDAY + 40},b"])
    assert changes_of(windows) == [{"a": 1}, {"b": 2}]
    assert "empty windows" in notes


def test_large_windows_are_compared_by_sketch(visits, monkeypatch):
    monkeypatch.setattr(contents, "_HELD_BYTES", 9000)
    assert changes_of(run(as_csv(visits), weight="paid", k=50)[0]) == expected(visits)


def test_a_row_at_a_time_is_still_exact(visits):
    table = pa.table(list(zip(*visits[:400], strict=True)), names=["t", "page", "paid"])
    whole, slow = (run(table.to_reader(rows), weight="paid", k=50)[0] for rows in (400, 1))
    assert changes_of(slow) == changes_of(whole)


def test_windows_close_by_the_clock_while_a_pipe_is_silent(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    descriptor, stop = os.open(pipe, os.O_RDWR), threading.Event()
    os.write(descriptor, b"page\nhome\nhome\nhalf a li")
    seen = []
    for window in us.watch(pipe, key="page", every="100ms", stop=stop):
        seen.append(window)
        if len(seen) == 4:
            stop.set()
    os.close(descriptor)
    assert [moves for moves in changes_of(seen) if moves] == [{"home": 2}, {"home": -2}]
    assert [window.end for window in seen[:-1]] == [window.start for window in seen[1:]]


def test_a_live_window_closes_in_a_pause():
    lines = queue.SimpleQueue()
    lines.put(json.dumps({"t": dt.datetime.now(dt.UTC).isoformat(), "page": "a"}))
    windows = us.watch(iter(lines.get, None), key="page", time="t", every=0.1)
    assert changes_of([next(windows), next(windows)]) == [{"a": 1}, {"a": -1}]
    lines.put(None)


def test_saved_windows_are_sketches_of_their_rows(visits, tmp_path):
    tuesday = [(time + 86_400, page, 2 * paid) for time, page, paid in visits]
    run(as_csv(visits + tuesday), weight="paid", every="12h", save=tmp_path / "history")
    names = sorted(path.name for path in (tmp_path / "history").iterdir())
    assert names[:2] == ["mon-2025-03-17T00-00-00Z.usk", "mon-2025-03-17T12-00-00Z.usk"]
    (tmp_path / "a.csv").write_text("\n".join(as_csv(visits)))
    assert us.merge(tmp_path / "history/mon-*") == us.build(
        tmp_path / "a.csv", key="page", weight="paid"
    )
    found = us.changes(tmp_path / "history/mon-*", tmp_path / "history/tue-*")
    assert found == us.top(tmp_path / "a.csv", key="page", weight="paid")


@pytest.mark.parametrize("again", ["the rest", "everything", "less"])
def test_a_restart_loses_nothing_and_counts_nothing_twice(visits, tmp_path, again):
    rows = sorted(visits)[:700]
    run(as_csv(rows[:400]), save=tmp_path)
    second = {"the rest": rows[400:], "everything": rows, "less": rows[:300]}[again]
    windows, _ = run(as_csv(second), save=tmp_path, k=50)
    kept = rows[:400] if again == "less" else rows
    assert us.top(tmp_path, k=50).to_dict() == Counter(page for _, page, _ in kept)
    assert (
        changes_of(windows)
        == changes_of(run(as_csv(second if again == "less" else rows), k=50)[0])[-len(windows) :]
    )


def test_other_settings_never_replace_a_saved_window(tmp_path):
    run(["t,page", "0,a"], save=tmp_path)
    _, notes = run(["t,page", "0,b"], save=tmp_path, seed=1)
    assert sorted(us.top(path).keys for path in tmp_path.iterdir()) == [["a"], ["b"]]
    assert "left alone" in notes


def test_an_interrupted_iterator_saves_its_open_windows(tmp_path):
    windows = us.watch(iter(["t,page", "0,a", "100,b", "200,c"]), **MINUTES, save=tmp_path)
    next(windows)
    windows.close()
    assert us.top(tmp_path).to_dict() == {"a": 1, "b": 1, "c": 1}


def test_memory_does_not_grow_with_the_windows():
    table = pa.table({"t": np.arange(1200) * 60, "page": list(map(str, range(1200)))})
    sizes = []
    tracemalloc.start()
    for number, _ in enumerate(us.watch(table.to_reader(50), **MINUTES)):
        if number in (400, 1100):
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 100_000


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        (["t,path", "0,a"], {}, "no column 'page'; choose from 't', 'path'"),
        (['{"t": 0, "path": "a"}'], {}, "no field 'page'"),
        (["t,page", "soon,a"], {}, "is not a time"),
        ([b"\x1f\x8b\x08"], {}, "unpack"),
        ([], {"every": "soon"}, "such as 10s"),
        ([], {"every": 0}, "such as 10s"),
        ([], {"time": None, "grace": 1}, "needs"),
    ],
)
def test_what_cannot_work_is_refused(lines, settings, message):
    with pytest.raises(us.InputError, match=message):
        run(lines, **settings)


@pytest.mark.parametrize(("more", "taken"), [(30, 30), (150, 100)])
def test_rows_that_cannot_be_told_from_a_replay_are_counted_in_a_note(tmp_path, more, taken):
    run(["t,page", *["0,a"] * 100], save=tmp_path)
    _, notes = run(["t,page", *["0,a"] * more], save=tmp_path)
    assert f"{taken} rows counted as a replay" in notes
    assert us.top(tmp_path).to_dict() == {"a": 100 + more - taken}


def test_a_replay_of_whole_windows_gets_one_note(tmp_path):
    lines = ["t,page", *(f"{20 * row},a" for row in range(30))]
    run(lines, save=tmp_path)
    _, notes = run(lines, save=tmp_path)
    assert (notes.count("as a replay"), "27 rows in them" in notes) == (2, True)


def test_rows_with_other_weights_are_no_replay(tmp_path):
    for paid in ("1", "2.50"):
        run(["t,page,paid", *[f"0,a,{paid}"] * 20], weight="paid", save=tmp_path)
    assert us.top(tmp_path).to_dict() == {"a": 70}
