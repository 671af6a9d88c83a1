import pytest

from tests.tables.reading import read, refusal

CLEAN = "name,sex,n\nAda,F,12\nBo,M,7\nCy,M,1500\n"
ROWS = [("Ada", "F", "12"), ("Bo", "M", "7"), ("Cy", "M", "1500")]


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize(
    "title",
    [
        "",
        "Births\n",
        "Births, by name; 2024\n\n",
        "Births{0}{0}\n{0}{0}\n",
        "# exported today\n# by a script\n",
        "Exported{0}2024-01-02\nRows{0}3\nUnit{0}births\n\n",
        "From{0}2024-01-02{0}on\nTo{0}2024-02-02{0}off\n\n",
        "Who{0}{0}How many\n",
        "sep={0}\n",
    ],
)
def test_delimiter_and_title_are_found(file, delimiter, title):
    found = read(file(title.format(delimiter) + CLEAN.replace(",", delimiter), "data.txt"))
    assert (found.columns, found.rows) == (["name", "sex", "n"], ROWS)
    assert found.noted("--skip-lines") == (title[:4] not in ("", "sep="))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("k;w\na;1,5\nb;2,5\n", ("a", "1,5")),
        ("a;1,5\nb;2,5\n", ("a", "1,5")),
        ("k,tags\n1,a|b|c\n2,d|e|f\n", ("1", "a|b|c")),
        ("k,tags\nx,a;b\ny,d;e\n", ("x", "a;b")),
        ('"k;1","w;2"\n"a;b",1\n"c;d",2\n', ("a;b", "1")),
        ("name, first\tn\nDoe, Jo\t1\nRoe, Al\t2\n", ("Doe, Jo", "1")),
        ("path\n/a;b\n/c\n/d\n", ("/a;b",)),
        (",word\n0,a\n1,b\n", ("0", "a")),
    ],
)
def test_marks_inside_cells_are_not_delimiters(file, text, first):
    assert read(file(text)).rows[0] == first


def test_flags_override_the_guesses(file):
    path = file("1:2\nx:y\n3:4\n")
    assert read(path, delimiter=":", header=True).columns == ["1", "2"]
    assert read(path, delimiter=":", skip_lines=1, header=False).rows == [("x", "y"), ("3", "4")]
    assert read(file("a,b\nc,d\n"), input_format="tsv", header=False).rows == [("a,b",), ("c,d",)]
    assert read(file(CLEAN), header=False).notes == []


@pytest.mark.parametrize(
    "text",
    [
        "Ada,F,12\nBo,M,7\n",
        "Ada,F,12\n",
        "Ada,,12\nBo,M,7\nCy,M,8\n",
        "abc,5\n1,6\n2,7\n",
        "5\n6\n7\n",
        "user1\nuser22\nuser3\n",
        "10.0.0.1,/a\n10.0.0.2,/b\n",
        "a@example.org\nb@example.org\n",
        "Ada,F\nBo,M\nCy,F\nDi,F\n",
        "2024-01-02T03:04:05Z,x\n2024-01-03T03:04:05Z,y\n",
    ],
)
def test_a_first_row_like_the_others_is_data(file, text):
    found = read(file(text))
    assert found.rows == [tuple(line.split(",")) for line in text.splitlines()]
    assert found.columns == [str(i + 1) for i in range(len(found.rows[0]))]
    assert found.noted("no header found", "--header")


@pytest.mark.parametrize("columns", [None, ["1"]])
def test_a_header_taken_by_custom_is_noted(file, columns):
    path = file("red,apple\ngreen,pear\n")
    assert read(path, columns).noted("took line 1", "red,apple", "--no-header")
    assert read(path, ["red"]).notes == []


def test_a_bad_first_weight_is_not_lost_in_silence(file):
    assert read(file("Ada,oops\nBo,7\nCy,8\n"), ["1"], "2").noted("took line 1")
    assert "line 3: the weight 'oops'" in refusal(file("k,w\n\na,oops\nb,1\nc,2\n"), ["k"], "w")


def test_years_can_name_columns(file):
    assert read(file("name,2019,2020\nAda,1,2\n")).columns == ["name", "2019", "2020"]
    assert read(file("name,2019\nAda,1\nBo,2\n"), ["name"], "2019").weights == [1, 2]


def test_names_correct_the_guess(file):
    found = read(file("Person,Person,Count\n" + CLEAN), ["name", "sex", "n"])
    assert found.rows == ROWS
    assert read(file("k,10,20\na,1,2\n"), ["k"], "20").weights == [2]
    assert "no column 'Bo'" in refusal(file(CLEAN), ["Bo"])


def test_a_title_above_data_without_a_header(file):
    found = read(file("Births\n" + CLEAN.partition("\n")[2]))
    assert found.rows == ROWS
    assert found.noted("skipped 1 line", "Births")


def test_a_header_alone_is_an_empty_table(file):
    found = read(file("name,n"), ["name"], "n")
    assert (found.rows, found.notes) == ([], [])


@pytest.mark.parametrize("text", ["", "\n \n", "\ufeff", ",,\n"])
def test_an_empty_file_is_refused(file, text):
    assert "is empty" in refusal(file(text))


def test_nameless_and_repeated_columns(file):
    found = read(file(",a,a,a_2\n0,x,y,z\n1,p,q,r\n"))
    assert found.columns == ["1", "a", "a_3", "a_2"]
    assert found.noted("repeats 'a'")


def test_a_missing_weight_in_the_first_row_does_not_make_it_a_header(file):
    assert read(file("x,NA\ny,1\nz,5\n"), ["1"], "2").weights == [None, 1, 5]
