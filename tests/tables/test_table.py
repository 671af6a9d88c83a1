import os
import threading

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tables.reading import read, refusal
from unsketch.errors import InputError
from unsketch.tables import ReadOptions, Source, expand, open_table
from unsketch.values.kinds import NUMERIC

MANY = "k,w\n" + "".join(f"k{i},{i}\n" for i in range(1000))


def test_find_goes_by_name_then_loosely_then_by_position(file):
    table = open_table(file(" First Name ,id,ID,1\nx,2,3,4\n"), ReadOptions(header=True))
    assert table.columns == ["First Name", "id", "ID", "1"]
    assert table.find(["firstname", "ID", "1", "2"]) == ["First Name", "ID", "1", "id"]
    with pytest.raises(InputError, match="could be any of 'id', 'ID'"):
        table.find(["Id"])
    for name in ("0", "5", "age", ""):
        with pytest.raises(InputError, match="choose from 'First Name', 'id', 'ID', '1'"):
            table.find([name])


def test_columns_may_be_none_repeated_or_the_weight(file):
    path = file("k,w\na,1\n")
    assert read(path, ["w", "k", "k"], "w").rows == [("1", "a", "a")]
    assert [(b.columns, b.weights, b.rows) for b in read(path, []).batches] == [([], None, 1)]


def test_a_second_pass_repeats_rows_but_not_notes(file, small_blocks):
    notes, steps = [], []
    path = file(f"Title\n{MANY}a,NA\n")
    table = open_table(path, note=notes.append, progress=lambda *step: steps.append(step))
    passes = [sum(batch.rows for batch in table.batches(["k"], "w")) for _ in range(2)]
    assert (passes, len(notes), table.rereadable) == ([1001, 1001], 2, True)
    assert steps[-1] == (str(path), path.stat().st_size, path.stat().st_size)


def test_a_folder_is_matched_by_column_name(file, tmp_path):
    file("k,w\na,1\n", "1.csv")
    file("Report\n W ;extra;K\n2,5;x;b\n", "2.csv")
    file('{"w": 3, "k": "c"}\n', "deep/3.jsonl")
    file("", "0.csv")
    for litter in ("_SUCCESS", ".DS_Store", "_temporary/0.csv", "~$book.xlsx", "1.csv.crc"):
        file(b"\0\1\2", litter)
    for source in (tmp_path, tmp_path / "**", [tmp_path / "?.csv", tmp_path / "deep"]):
        found = read(source, ["1"], "w")
        assert (found.rows, found.weights) == ([("a",), ("b",), ("c",)], [1, 2.5, 3])
    assert "2.csv has 'extra', which" in refusal(tmp_path)
    file("k,n\nd,4\n", "4.csv")
    assert "4.csv has no column 'w'" in refusal(tmp_path, ["k"], "w")


@pytest.mark.parametrize("texts", [("k,w\na,1\n", "b,2\nc,3\n"), ("b,2\nc,3\n", "k,w\na,1\n")])
def test_files_with_and_without_a_header_do_not_mix(file, texts):
    paths = [file(text, f"{i}.csv") for i, text in enumerate(texts)]
    assert "seems to have a header" in refusal(paths, ["1"])


def test_later_files_follow_a_first_without_a_header(file):
    paths = [file("a,F\nb,F\nc,F\n", "1.csv"), file("d,M\ne,F\n", "2.csv")]
    assert read(paths, ["1"]).rows == [(key,) for key in "abcde"]


def test_names_by_position(public_data):
    folder = public_data / "names"
    texts = [path.read_text() for path in sorted(folder.glob("*.txt"))]
    cells = [line.split(",") for text in texts for line in text.splitlines()]
    for header in (None, False):
        found = read(folder, ["1", "2"], "3", header=header)
        assert found.rows == [(name, sex) for name, sex, _ in cells]
        assert found.weights == [int(count) for *_, count in cells]
        assert len(found.notes) == (header is None)


def test_partition_folders_are_columns(file, tmp_path):
    file("k,w\na,1\n", "run=7/city=S%C3%A3o/part-0.csv")
    file("k,w\nb,2\n", "run=7/city=__HIVE_DEFAULT_PARTITION__/part-0.csv")
    found = read(tmp_path)
    assert found.columns == ["k", "w", "run", "city"]
    assert found.rows == [("a", "1", "7", "São"), ("b", "2", "7", "")]
    assert read(tmp_path, ["city"], "w").weights == [1, 2]


def test_paths_that_lead_nowhere(file, tmp_path):
    assert "holds no data files" in refusal(tmp_path)
    assert "does not exist" in refusal(tmp_path / "a.csv")
    assert "no file matches" in refusal(tmp_path / "*.csv")
    assert "only once" in refusal(["-", "-"])
    assert expand(file("k\n", "a[1].csv")) == [str(tmp_path / "a[1].csv")]


def test_peeking_at_standard_input_loses_nothing(stdin, small_blocks):
    source = Source(stdin(MANY))
    assert source.peek(3) == source.peek(8)[:3] == b"k,w"
    assert read(source, [], "w").weights == list(range(1000))
    assert "only once" in refusal(source)
    source = Source(stdin(MANY))
    assert (source.peek(1), source.open().read()) == (b"k", MANY.encode())


def test_a_named_pipe(tmp_path, small_blocks):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=[MANY], daemon=True)
    writer.start()
    table = open_table(pipe)
    assert (table.rereadable, sum(batch.rows for batch in table.batches(["k"]))) == (False, 1000)


def test_the_first_fault_is_the_one_reported(file, small_blocks):
    assert "line 1002: ragged" in refusal(file(MANY.encode() + b"x\n" + b"a,1\n" * 70 + b'"'))


def test_an_abandoned_pass_leaves_no_thread(file, small_blocks):
    batches = open_table(file(MANY)).batches(["k"])
    next(batches), next(batches)
    assert any(thread.name.startswith("unsketch-read") for thread in threading.enumerate())
    del batches
    assert not any(thread.name.startswith("unsketch-read") for thread in threading.enumerate())


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"delimiter": "::"}, "--delimiter"),
        ({"delimiter": '"'}, "--delimiter"),
        ({"encoding": "rot13"}, "--encoding"),
        ({"input_format": "xml"}, "--input-format"),
        ({"skip_lines": -1}, "--skip-lines"),
        ({"decimal": "comma", "thousands": ","}, "--decimal and --thousands"),
    ],
)
def test_bad_options(options, flag):
    with pytest.raises(InputError, match=flag):
        ReadOptions(**options)


def test_a_folder_below_the_one_given_is_a_column(file, tmp_path):
    path = file("id,n\n1,2\n", "day=1/t/region=EU/a.csv")
    for given in (tmp_path / "day=1/t", f"{tmp_path}/day=1/t/*/*.csv"):
        assert (read(given).columns, read(given).rows) == (
            ["id", "n", "region"],
            [("1", "2", "EU")],
        )
        assert open_table(given).optional_columns == ["region"]
    assert read(path).columns == read(path.parent).columns == ["id", "n"]


def test_a_file_outside_the_folders_has_a_null_there(file, tmp_path):
    file("id,n\n1,2\n", "t/a.csv")
    file("id,n\n3,4\n", "t/region=EU/a.csv")
    assert read(tmp_path / "t", ["id", "region"]).rows == [("1", ""), ("3", "EU")]


def test_listing_the_columns_changes_nothing(file):
    paths = [file("Key,n\na,1\n", "a.csv"), file("Key,n,more\nb,2,x\n", "b.csv")]
    table = open_table(paths)
    assert table.columns == ["Key", "n", "more"]
    assert table.find(["key", "n"]) == open_table(paths).find(["key", "n"])
    assert sum(batch.rows for batch in table.batches(["key", "n"])) == 2


def test_types_are_those_of_all_the_files(tmp_path):
    one = {"n": pa.array([1], pa.int32()), "s": ["a"], "null": [None], "mixed": [1], "f": [1]}
    two = {"n": [2], "s": pa.array(["b"], pa.large_string()), "null": [1.5], "mixed": ["x"]}
    pq.write_table(pa.table(one), tmp_path / "1.parquet")
    pq.write_table(pa.table(two | {"f": [0.5]}), tmp_path / "2.parquet")
    expected = {
        "n": pa.int64(),
        "s": pa.string(),
        "null": pa.float64(),
        "mixed": pa.string(),
        "f": NUMERIC,
    }
    assert open_table(tmp_path).types == expected


@pytest.mark.parametrize(
    "text",
    [
        'n,v\n1,\n2,""\n3,x\n',
        '{"n":1}\n{"n":2,"v":""}\n{"n":3,"v":"x"}\n',
        'v\n\n""\nx\n',
        '{"n":1,"v":null}\n{"n":"2","v":""}\n{"n":3,"v":"x"}\n',
    ],
)
def test_null_and_empty_text_can_be_kept_apart(file, text):
    table = open_table(file(text))
    table.find(["v"])
    table.keep_empty_text()
    assert next(table.batches(table.columns)).columns[-1].to_pylist() == [None, "", "x"]
