"""``unsketch solve``"""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from tests.sensing.problems import error, noisy, problem, signal
from unsketch import sensing

A, x, y = problem()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", A)
    np.save("y.npy", y)


def assert_found(outcome, expected=x):
    rows, found = outcome.json, np.zeros(len(expected))
    found[[row["index"] for row in rows]] = [row["value"] for row in rows]
    assert outcome.code == 0
    assert error(found, expected) < 1e-9


def test_the_entries_go_to_standard_output_and_the_verdict_to_standard_error(cli):
    outcome = cli("solve", "A.npy", "y.npy", "--format", "json")
    assert_found(outcome)
    assert len(outcome.json) == 5
    assert outcome.err.startswith("proved: ")


def test_saving_the_answer_its_proof_and_a_picture(cli, tmp_path):
    options = "-o", "x.npy", "--dual", "dual.csv", "--plot", "x.png", "--format", "json"
    (summary,) = cli("solve", "A.npy", "y.npy", *options).json
    dual = np.loadtxt("dual.csv")
    assert (summary["proved"], summary["nonzeros"]) == (True, 5)
    assert np.load("x.npy").shape == x.shape
    assert error(np.load("x.npy"), x) < 1e-9
    assert abs(A.T @ dual).max() <= 1
    assert dual @ y == pytest.approx(abs(x).sum())
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "arguments",
    [
        ["both.mat"], ["both.mat", "both.mat"], ["named.npz:Phi", "named.npz:seen"],
        ["A.mtx", "row.csv"], ["A.npy", "pandas-y.csv"], ["pandas-A.csv", "y.npy"],
        ["pandas-A.csv", "pandas-y.csv"], ["A.npy", "-"],
    ],
)  # fmt: skip
def test_files_of_each_kind(cli, arguments, monkeypatch):
    savemat("both.mat", {"A": A, "b": y})
    np.savez("named.npz", Phi=A, seen=y)
    mmwrite("A.mtx", sparse.coo_array(A))
    np.savetxt("row.csv", y[None], delimiter=",")
    pd.DataFrame(A).to_csv("pandas-A.csv", index=False)
    pd.Series(y).to_csv("pandas-y.csv", index=False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("\n".join(map(str, y)).encode())))
    assert_found(cli("solve", *arguments, "--format", "json"))


def test_a_first_row_that_counts_from_zero_may_be_data(cli):
    np.savetxt("A.csv", [[0, 1, 2], [1, 0, 0], [0, 0, 1]], "%d", ",")
    np.savetxt("y.csv", [1, 2, 0], "%d")
    assert_found(cli("solve", "A.csv", "y.csv", "--format", "json"), [2, 1, 0])


def test_what_was_skipped_or_is_doubtful_is_noted(cli):
    pd.DataFrame(A).to_csv("A.csv", header=False)
    np.savetxt("y.csv", y, header="volts", comments="")
    notes = cli("solve", "A.csv", "y.csv").err
    assert "A.csv: the first column counts the rows" in notes
    assert "y.csv: skipped the text down to line 1: 'volts'" in notes


@pytest.mark.parametrize("method", ["iht", "omp", "expander-decode"])
def test_greedy_methods_say_that_they_prove_nothing(cli, method):
    graph = sensing.expander(50, 128).tosparse()
    sparse.save_npz("A.npz", graph)
    np.save("y.npy", graph @ x)
    outcome = cli("solve", "A.npz", "y.npy", "--method", method, "-k", 5, "--format", "json")
    assert_found(outcome)
    assert outcome.err.startswith("not proved: ")


def test_options_reach_basis_pursuit(cli):
    measured, noise = noisy(A @ abs(x), 0.05)
    options = {"weights": np.linspace(1, 2, 128), "nonnegative": True, "noise": noise}
    np.save("y.npy", measured)
    np.savetxt("w.txt", options["weights"])
    flags = "--weights", "w.txt", "--nonnegative", "--noise", noise, "--format", "json"
    expected = sensing.basis_pursuit(A, measured, **options).x
    assert_found(cli("solve", "A.npy", "y.npy", *flags), expected)


def test_complex_answers_and_several_right_hand_sides(cli, tmp_path):
    X = np.column_stack([signal(128, 2, 0, "complex"), np.zeros(128), x])
    np.save("y.npy", A @ X)
    table = pd.read_csv(
        io.StringIO(cli("solve", "A.npy", "y.npy", "--format", "csv", "--plot", "x.svg").out)
    )
    found = np.zeros_like(X)
    found[table["index"], table["column"]] = table["real"] + 1j * table["imag"]
    assert error(found, X) < 1e-9
    assert "imaginary" in (tmp_path / "x.svg").read_text()


def test_an_unfinished_solve_writes_nothing_unless_asked(cli, tmp_path):
    arguments = "solve", "A.npy", "y.npy", "--max-iterations", 1, "-o", "x.npy"
    assert "--max-iterations" in cli(*arguments).error
    assert not (tmp_path / "x.npy").exists()
    assert cli(*arguments, "--no-strict").err.startswith("not proved, and not converged")
    assert (tmp_path / "x.npy").exists()


def test_progress_shows_on_a_terminal(cli, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "proving the answer" in cli("solve", "A.npy", "y.npy").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["A.npy"], "measurements are missing"),
        (["A.npy", "none.npy"], "does not exist"),
        (["y.npy", "A.npy"], "A has the shape (50,)"),
        (["A.npy:A", "y.npy"], "has no name"),
        (["A.npy", "y.npy", "--method", "iht"], "needs -k"),
        (["A.npy", "y.npy", "--method", "omp", "--nonnegative"], "takes no --nonnegative"),
        (["A.npy", "y.npy", "--method", "omp", "--dual", "d.npy"], "basis-pursuit"),
        (["A.npy", "y.npy", "--noise", "-1"], "noise must be"),
        (["A.npy", "y.npy", "--decimal", "x"], "point or comma"),
        (["A.npy", "y.npy", "-o", "x.xlsx"], "end its name"),
        (["A.npy", "y.npy", "-o", "none/x.npy"], "folder does not exist"),
        (["A.npy", "y.npy", "-o", "A.npy"], "is an input"),
        (["A.npy", "y.npy", "--plot", "x.gif"], "end its name"),
    ],
)
def test_mistakes_get_one_line(cli, arguments, cause):
    assert cause in cli("solve", *arguments).error


def test_each_kind_of_reading_has_its_flag(cli):
    A, x, y = problem(200, 100, 4, values="ones")
    rng, pools = np.random.default_rng(0), sensing.pooling_design(60, 100, 4).toarray()
    lit = (A > 0.05) * 300.0
    cases = {
        "--outliers": (A, y + 9 * (np.arange(200) == 7)),
        "--model counts": (lit, rng.poisson(lit @ x)),
        "--model sign": (A, np.sign(y)),
        "--step 0.1": (A, np.round(y, 1)),
        "--joint": (A, np.column_stack([y, -y])),
        "--model any --noise 0.01,0.05": (pools, pools @ x > 0),
    }
    for flags, (matrix, readings) in cases.items():
        np.save("B.npy", matrix)
        np.savetxt("r.csv", readings, delimiter=",")
        more = "--errors", "e.npy", "--format", "json"
        rows = cli("solve", "B.npy", "r.csv", *flags.split(), *more).json
        assert {row["index"] for row in rows} == set(np.flatnonzero(x)), flags
        assert len(np.load("e.npy")) == 100
    assert rows[0]["probability"] > 0.9


def test_a_reading_that_the_model_cannot_give_is_named(cli):
    assert "a count cannot be negative" in cli("solve", "A.npy", "y.npy", "--model", "counts").error
    assert "takes no --joint" in cli("solve", "A.npy", "y.npy", "--joint", "--method", "omp").error
