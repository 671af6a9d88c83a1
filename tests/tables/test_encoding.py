import pytest

from tests.tables.reading import read, refusal

ASCII = "k,w\n" + "".join(f"k{i},1\n" for i in range(300))


def table(words):
    return "k,w\n" + "".join(f"{word},1\n" for word in words)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_note(file, small_blocks, encoding):
    words = [f"Zoë{i}東京🙂" for i in range(100)]
    found = read(file(table(words).encode(encoding)), ["k"])
    assert (found.rows, found.notes) == ([(word,) for word in words], [])


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "José"),
        ("cp1252", "Müller Conceição €5 Søren Straße L\u2019été “x” 20°C m² ÉCOLE"),
        ("cp1251", "Москва Иван Ольга Петров Новосибирск яблоко Наталья"),
        ("cp1253", "Αθήνα Γιώργος Μαρία Θεσσαλονίκη Πάτρα Ελένη Νίκος"),
        ("cp932", "東京 大阪 佐藤 鈴木 さくら タナカ 北海道 高橋 りんご"),
    ],
)
def test_a_code_page_is_guessed_and_noted(file, encoding, words):
    found = read(file(table(words.split()).encode(encoding)), ["k"])
    assert found.rows == [(word,) for word in words.split()]
    assert found.noted(encoding, words.split()[0], "--encoding")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1250", "Łódź Jiří Dvořák Wałęsa Gdańsk Białystok"),
        ("cp1254", "İstanbul Ayşe Çağla Eskişehir Muğla"),
        ("cp1255", "ירושלים חיפה דוד שרה"),
        ("gbk", "北京"),
        ("cp949", "서울 부산 김민준 이서연"),
        ("cp949", "삶땅씻"),
    ],
)
def test_a_doubtful_code_page_is_read_right_or_refused(file, encoding, words):
    path, rows = file(table(words.split()).encode(encoding)), [(word,) for word in words.split()]
    try:
        outcome = read(path, ["k"]).rows
    except ValueError as error:
        outcome = "--encoding" in str(error)
    assert outcome in (rows, True)
    assert read(path, ["k"], encoding=encoding).rows == rows


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_first_accent_may_come_late(stdin, small_blocks, encoding):
    assert read(stdin((ASCII + "Zoë,1\n").encode(encoding)), ["k"]).rows[-1] == ("Zoë",)


@pytest.mark.parametrize(("between", "line"), [("", 3), (ASCII[4:], 303)])
def test_a_stray_byte_in_utf8_is_an_error(file, small_blocks, between, line):
    path = file(f"k,w\nZoë,1\n{between}".encode() + b"Jos\xe9,1\n")
    assert f"line {line}: the byte 0xE9 is not valid utf-8" in refusal(path)


def test_a_named_encoding_is_not_second_guessed(file):
    assert "line 2" in refusal(file(b"k,w\nJos\xe9,1\n"), encoding="utf-8")
    assert "line 2" in refusal(file(b"k,w\nJos\xe9,1\n"), encoding="ascii")


def test_utf16_cut_inside_a_character(file):
    assert "not valid utf-16" in refusal(file(ASCII.encode("utf-16")[:-1]))
