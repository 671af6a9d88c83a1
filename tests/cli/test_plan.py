import matplotlib.colors
import matplotlib.image
import numpy as np
import pytest

from unsketch import geometry
from unsketch.plot.canvas import ORANGE


def test_the_table_has_measurements_and_bytes_for_each_method(cli):
    header, *lines = map(str.split, cli("plan", "--n", 4000, "--k", 100).out.splitlines())
    assert header == ["method", "measurements", "bytes", "promise"]
    assert lines[0][:3] == ["basis_pursuit", "493", "3944"]
    assert {"adaptive_recover", "sparse_fft", "ExactRecovery", "TopK"} < {row[0] for row in lines}


@pytest.mark.parametrize("n", ["1000000", "1_000_000", "1e6", "10^6", "10**6"])
def test_json_is_the_librarys_plan_however_n_is_written(cli, n):
    rows = cli("plan", "-n", n, "-k", 9, "--probability", 0.99, "--eps", 0.2, "--format", "json")
    costs = geometry.plan(10**6, 9, probability=0.99, eps=0.2)
    assert [list(row.values()) for row in rows.json] == [list(vars(c).values()) for c in costs]


@pytest.mark.parametrize(("n", "k"), [(4000, 100), (1, 1), ("2^64", 1)])
def test_the_plot_marks_the_problem(cli, tmp_path, n, k):
    assert cli("plan", "--n", n, "--k", k, "--plot", tmp_path / "plan.png").code == 0
    pixels = matplotlib.image.imread(tmp_path / "plan.png")[..., :3]
    above_legend = pixels[: len(pixels) * 4 // 5]
    assert (np.abs(above_legend - matplotlib.colors.to_rgb(ORANGE)).max(axis=2) < 0.01).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--n 10 --k 11", "k must be a whole number from 1 to 10"),
        ("--n 0 --k 1", "n must be"),
        ("--n 10", "--k"),
        ("--n 10 --k 1 --probability 95", "probability must be"),
        ("--n 10 --k 1 --eps nan", "eps must be"),
        ("--n 10 --k 1 --plot plan.txt", "end its name in .png"),
        *((f"--n {n} --k 1", "not a count") for n in ("many", "1.5", "nan", "inf", "9^9999999")),
    ],
)
def test_impossible_arguments_get_one_line(cli, arguments, message):
    assert message in cli("plan", *arguments.split()).error


def test_a_plot_into_a_missing_folder_is_an_error(cli, tmp_path):
    assert "absent" in cli("plan", "-n", 9, "-k", 1, "--plot", tmp_path / "absent" / "p.png").error
