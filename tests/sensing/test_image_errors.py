"""A quick part of the study of the estimated error: one case of each job that is quick."""

import numpy as np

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
