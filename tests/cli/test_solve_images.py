"""``unsketch solve --shape``, and where its results can go."""

import io
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy.io import loadmat

from benchmarks import instruments as made
from unsketch import sensing
from unsketch.cli.app import run
from unsketch.sensing.files.reading import split_name

IMAGE = np.zeros((15, 20))
IMAGE[3:9, 5:16], IMAGE[11:, :4] = 2, 1
A = sensing.gaussian(150, 300).toarray()
y = A @ IMAGE.ravel()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("scan.npz", A=A, y=y)


@pytest.mark.parametrize("shape", ["15x20", "15,20", "(15, 20)"])
def test_the_image_is_saved_in_its_shape(cli, shape):
    outcome = cli("solve", "scan.npz", "--shape", shape, "-o", "x.npy", "--format", "json")
    assert_allclose(np.load("x.npy"), IMAGE, atol=1e-3)
    assert outcome.json[0]["error"] < 1e-3
    assert outcome.err.startswith("not proved: found by message passing")


def test_pixels_and_a_figure(cli):
    assert cli("solve", "scan.npz", "--shape", "15x20", "-o", "x.png", "--plot", "f.png").code == 0
    assert_allclose(imread("x.png")[..., 0], IMAGE / 2, atol=0.01)
    assert imread("f.png").shape[1] > 500


@pytest.mark.parametrize("shape", [300, (3, 5, 20), (1, 300), (2, 2, 5, 15)])
@pytest.mark.parametrize("phase", [1, 1j])
def test_any_shape_can_be_drawn(shape, phase, tmp_path):
    sensing.total_variation(A, phase * y, shape, tol=0.5).plot(tmp_path / "x.svg")
    assert "<svg" in (tmp_path / "x.svg").read_text()


def test_without_an_output_every_sample_is_listed(cli):
    rows = cli("solve", "scan.npz", "--shape", "15x20", "--format", "json").json
    assert_allclose([IMAGE[r["row"], r["column"]] - r["value"] for r in rows], [0] * 300, atol=1e-3)


def test_a_dual_asks_for_total_variation_and_holds_the_whole_proof(cli):
    outcome = cli("solve", "scan.npz", "--shape", "15x20", "--dual", "d.npz", "-o", "x.mat")
    proof = np.load("d.npz")
    assert outcome.err.startswith("proved: x has the least total variation")
    assert_allclose(loadmat("x.mat")["x"], IMAGE, atol=0.02)
    assert proof["field"].shape == (2, 15, 20)
    assert np.hypot(*proof["field"]).max() <= 1
    down, across = np.diff(IMAGE, axis=0, append=IMAGE[-1:]), np.diff(IMAGE, append=IMAGE[:, -1:])
    assert proof["dual"] @ y == pytest.approx(np.hypot(down, across).sum(), rel=2e-3)


def test_a_sparse_method_with_a_shape_and_a_real_unknown(cli):
    stars, F = np.zeros((15, 20)), sensing.partial_fourier(30, (15, 20)).toarray()
    stars[[2, 7, 9], [4, 4, 17]] = 1, 2, 3
    np.savez("sky.npz", A=F, y=F @ stars.ravel())
    cli("solve", "sky.npz", "--shape", "15x20", "--method", "recover", "--real", "-o", "x.csv")
    assert_allclose(np.loadtxt("x.csv", delimiter=","), stars, atol=1e-9)


@pytest.mark.parametrize("text", [False, True])
def test_from_a_pipe_to_a_pipe(text, tmp_path, monkeypatch, capsysbinary):
    content = io.BytesIO((tmp_path / "scan.npz").read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(content))
    assert run(["solve", "-", "--shape", "15x20", "-o", "-", *["--format", "csv"] * text]) == 0
    written = io.BytesIO(capsysbinary.readouterr().out)
    found = np.loadtxt(written, delimiter=",") if text else np.load(written)
    assert_allclose(found, IMAGE, atol=1e-3)


def test_urls_are_read_and_written(cli, tmp_path):
    url = tmp_path.as_uri()
    options = "--shape", "15x20", "-o", f"{url}/x.npy", "--plot", f"{url}/x.svg"
    assert cli("solve", f"{url}/scan.npz:A", f"{url}/scan.npz:y", *options).code == 0
    assert_allclose(np.load("x.npy"), IMAGE, atol=1e-3)
    assert (tmp_path / "x.svg").exists()
    assert split_name("s3://bucket/scan.mat:Phi") == ("s3://bucket/scan.mat", "Phi")
    assert split_name("s3://bucket/12:30/a.npy") == ("s3://bucket/12:30/a.npy", "")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--shape 15x21", "has 315 samples, but A has 300 columns"),
        ("--shape 15x21 --method omp", "has 315 samples"),
        ("--shape wide", "is not a shape"),
        ("--shape 0x3", "is not a shape"),
        ("--method reconstruct", "needs the shape"),
        ("--noise loud", "not a number"),
        ("-o x.png", "needs a --shape with two sides"),
        ("--shape 15x20 --dual d.npy", "end --dual in .npz or .mat"),
        ("--shape 15x20 -o x.png --plot x.png", "another output"),
        ("--shape 15x20 -o scan.npz", "it is an input"),
        ("-o - --format json", "writes .npy or CSV"),
    ],
)
def test_bad_options_are_named(cli, options, cause):
    outcome = cli("solve", "scan.npz", *options.split())
    assert outcome.code == 2
    assert cause in outcome.err


def save_for_bart(name, array):
    Path(f"{name}.hdr").write_text(
        f"# Dimensions\n{' '.join(map(str, array.shape))} 1 1 \n# Command\n"
    )
    array.T.astype(np.complex64).tofile(f"{name}.cfl")


def test_a_matrix_in_barts_files(cli):
    save_for_bart("A", A)
    save_for_bart("y", y)
    assert cli("solve", "A.cfl", "y.cfl", "--shape", "15x20", "-o", "x.cfl").code == 0
    assert Path("x.hdr").read_text() == "# Dimensions\n15 20\n"
    assert_allclose(np.fromfile("x.cfl", np.complex64).reshape(20, 15).T, IMAGE, atol=1e-2)


@pytest.mark.parametrize("more", [[], ["maps.cfl"]])
def test_a_scan_in_barts_files(cli, more):
    truth, maps = made.body("camera", (40, 36)), made.coils(3, (40, 36))
    kspace = made.spectrum(truth * maps) * made.lines(40, 0.6, 14, np.random.default_rng(0))
    save_for_bart("k", np.moveaxis(kspace, 0, -1)[None])
    save_for_bart("maps", np.moveaxis(maps, 0, -1)[None])
    assert cli("solve", "k.cfl", *more, "-o", "x.npy").code == 0
    assert np.linalg.norm(np.abs(np.load("x.npy")) - truth) < 0.05 * np.linalg.norm(truth)


def test_barts_files_must_be_whole(cli):
    save_for_bart("k", np.ones((8, 8)))
    Path("k.cfl").write_bytes(bytes(100))
    assert "has 100 bytes" in cli("solve", "k.cfl").err
    Path("k.hdr").unlink()
    assert "k.hdr" in cli("solve", "k.cfl").err
