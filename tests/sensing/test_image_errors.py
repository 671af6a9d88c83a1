"""A quick part of the study of the estimated error: one case of each job that is quick."""

import numpy as np
import pytest

from benchmarks import image_cases as cases

SLOW = cases.sigpy_scan, cases.short_arc, cases.radial


def test_the_error_can_be_believed_and_warnings_are_rare():
    done = [cases.case(kind, 50) for kind in cases.KINDS if kind not in SLOW]
    ratios = np.array([case.solution.error / case.error for case in done if case.solution.error])
    assert len(ratios) >= len(done) - 2
    assert np.mean((ratios > 0.5) & (ratios < 2)) >= 0.8
    assert ratios.min() > 0.4
    assert all(case.solution.warning for case in done if case.is_bad)
    assert np.mean([bool(case.solution.warning) for case in done if not case.is_bad]) <= 0.2


@pytest.mark.parametrize(("kind", "seed"), [(cases.one_coil, 204), (cases.random_rows, 200)])
def test_an_answer_that_is_twice_as_wrong_as_it_seems_has_a_warning(kind, seed):
    case = cases.case(kind, seed)
    assert case.solution.warning or not case.is_bad
