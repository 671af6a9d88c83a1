"""The camera of ``examples/camera.py`` beside basis pursuit: ``python -m benchmarks images``."""

from collections.abc import Iterator

from benchmarks.harness import Row, best_time
from benchmarks.pictures import psnr
from examples import camera
from unsketch import sensing

SHAPE = (256, 256)


def rows() -> Iterator[Row]:
    truth, (A, basis) = camera.photograph(), camera.operators()
    y = A @ truth.ravel()
    theirs, pursuit = best_time(lambda: sensing.basis_pursuit(A @ basis, y, tol=1e-2), 2)
    against = f"basis pursuit's is {psnr(basis @ pursuit.x, truth):.2f} dB"
    seconds, solution = best_time(lambda: sensing.reconstruct(A, y, SHAPE), 3)
    assert psnr(solution.x, truth) >= 32.5
    check = f"{psnr(solution.x, truth):.2f} dB; {against}"
    yield Row("reconstruct, camera", "basis_pursuit", seconds, theirs, target=0.5, check=check)
    seconds, solution = best_time(lambda: sensing.total_variation(A, y, SHAPE), 2)
    check = f"proved to 1e-3, {psnr(solution.x, truth):.2f} dB; {against}"
    yield Row("total_variation, camera", "basis_pursuit", seconds, theirs, check=check)
