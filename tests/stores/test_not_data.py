"""What comes in place of a file is an error that names it, and never a table."""

import pytest

import unsketch as us

HTML, JSON, XML = ({"Content-Type": f"text/{kind}"} for kind in ("html", "json", "xml"))
PAGE = b"<!-- Build 7 -->\n<html><title>Sign in</title>\n<p>Who are you?</p>\n</html>\n"
POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:0123\nsize 99\n"
TABLE = b"id,v\n1,a\n2,b\n"
ANSWERS = {
    "a web page ('Sign in') from": (302, {"Location": "/login?token=hunter"}, b""),
    "a web page ('Sign in'),": (302, {"Location": "/static/a.csv"}, b""),
    "a web page from": (302, {"Location": "/terse"}, b""),
    "'Sign in') from http": (302, {"Location": "/login.html"}, b""),
    "HTML or XML ('Sign in')": (200, {}, PAGE),
    "HTML or XML ('Expired')": (200, XML, b"<Error><Message>Expired</Message></Error>"),
    "over quota": (200, JSON, b'{"error": "over quota", "retry": 60}'),
    "Unauthorized": (200, {}, b'{"message": "Unauthorized"}'),
    "HTTP 202 Accepted": (202, {}, TABLE),
    "HTTP 203": (203, {}, TABLE),
    "HTTP 204 No Content": (204, {}, b""),
    "only a part (HTTP 206)": (206, {}, TABLE),
    "only a part": (200, {"Content-Range": "bytes 0-12/99"}, TABLE),
    "the first byte": (416, {"Content-Range": "bytes */99"}, b""),
    "lost midway": (200, {"Transfer-Encoding": "chunked"}, b"d\r\n" + TABLE + b"\r\n"),
    "Git LFS pointer": (200, {}, POINTER),
}


@pytest.mark.parametrize("said", ANSWERS)
def test_an_answer_that_is_no_file(cli, site, said):
    (site.folder / "login.html").write_bytes(PAGE)
    site.answers = dict.fromkeys(["/a.csv", "/export"], ANSWERS[said])
    site.answers |= dict.fromkeys(["/login", "/static/a.csv"], (200, HTML, PAGE))
    site.answers["/terse"] = 200, HTML, b"Please sign in"
    for flags in (), ("--input-format", "csv"):
        error = cli("diff", f"{site.url}/a.csv", f"{site.url}/export", *flags).error
        assert said in error
        assert "hunter" not in error
    assert cli("diff", f"{site.url}/export", f"{site.url}/export").code == 2


def test_tables_that_look_a_little_like_those(site):
    site.answers = {
        "/script": (200, HTML, TABLE),
        "/moved.csv": (302, {"Location": "/script"}, b""),
        "/one.json": (200, JSON, b'{"id": "1", "error": "a cell"}'),
    }
    for name, keys in ("script", "12"), ("moved.csv", "12"), ("one.json", "1"):
        assert us.top(f"{site.url}/{name}", key="id").to_dict() == dict.fromkeys(keys, 1)


@pytest.mark.parametrize(
    "answer", [(302, {"Location": "/login"}, b""), (404, {}, b""), (200, JSON, b"[]")]
)
def test_a_subfolder_without_its_index(cli, site, answer):
    (site.folder / "d" / "inner").mkdir(parents=True)
    (site.folder / "d" / "a.csv").write_bytes(TABLE)
    site.answers = {"/d/inner/": answer, "/login": (200, HTML, PAGE)}
    assert "/d/inner/" in cli("top", f"{site.url}/d/", "--key", "id").error


@pytest.mark.parametrize(("text", "said"), [(PAGE, "HTML or XML"), (POINTER, "Git LFS")])
def test_one_that_was_saved(cli, tmp_path, text, said):
    (tmp_path / "a.csv").write_bytes(text)
    assert said in cli("diff", tmp_path / "a.csv", tmp_path / "a.csv").error
