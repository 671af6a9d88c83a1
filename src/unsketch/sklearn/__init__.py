"""Sparse regression for scikit-learn. Needs the ``sklearn`` extra."""

from unsketch.runtime.extras import require

require("sklearn")

from unsketch.sklearn.regressor import SparseRegressor  # noqa: E402

__all__ = ["SparseRegressor"]
