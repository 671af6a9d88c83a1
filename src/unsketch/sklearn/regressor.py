"""`recover` as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from unsketch.errors import InputError
from unsketch.sensing import Solution, recover
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.solvers.robust import agreeing_readings, with_doubt_of_wild
from unsketch.sklearn.design import merged_copies, weighted, without_intercept

_MOST_ROUNDS = 5


class SparseRegressor(RegressorMixin, BaseEstimator):
    """Linear regression on the few features that matter, with no penalty to tune.

    It is `sensing.recover` with ``noise="auto"``. The scale of each feature does not matter.

    Parameters
    ----------
    fit_intercept
        Whether to fit a constant.
    outliers
        Whether to find samples whose target is wild, and fit without them.
    positive
        Allow only coefficients of at least 0.

    Attributes
    ----------
    coef_, intercept_
        The model.
    standard_errors_
        Of the coefficients, or None where other coefficients fit as well.
    outliers_
        The indices of the samples that were set aside.
    solution_
        The `Solution`, whose ``error`` and ``warning`` are about the coefficients. Predictions
        can be good where those are not, as when features are alike.

    Examples
    --------
    >>> from unsketch.sklearn import SparseRegressor
    >>> X = np.random.default_rng(0).standard_normal((50, 200))
    >>> model = SparseRegressor().fit(X, 3 * X[:, 7] - X[:, 90] + 5)
    >>> np.flatnonzero(model.coef_), round(model.intercept_, 6)
    (array([ 7, 90]), 5.0)
    """

    coef_: np.ndarray
    intercept_: float
    solution_: Solution

    def __init__(
        self, *, fit_intercept: bool = True, outliers: bool = False, positive: bool = False
    ) -> None:
        self.fit_intercept, self.outliers, self.positive = fit_intercept, outliers, positive

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Choose the features and fit them.

        Parameters
        ----------
        X, y
            The features, dense or sparse, and the target.
        sample_weight
            One over the variance of each sample's noise, up to a factor. Zero leaves a sample out.
        """
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, y_numeric=True)
        y = y.astype(np.float64)
        weights = _checked_weights(sample_weight, len(y))
        self.outliers_ = np.empty(0, np.intp)
        if not self.outliers:
            return self._fit_sound(X, y, weights)
        used = np.flatnonzero(weights)
        X, y, weights, roots = X[used], y[used], weights[used], np.sqrt(weights[used])
        agreeing = ~np.isin(np.arange(len(y)), self._suspects(X, y, roots))
        for _ in range(_MOST_ROUNDS):
            self._fit_sound(X, y, weights * (sound := agreeing))
            target = roots * (y - self.intercept_)
            agreeing = agreeing_readings(target, roots * (X @ self.coef_), self.coef_, sound)
            if np.array_equal(agreeing, sound):
                break
        self.outliers_ = used[~sound]
        self.solution_ = with_doubt_of_wild(self.solution_, Matrix(weighted(X, roots)), sound)
        self.standard_errors_ = self.solution_.standard_errors
        return self

    def _suspects(self, X: Any, target: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """The samples that seem wild, with the intercept as one more column, of either sign."""
        A = weighted(X, roots)
        if self.fit_intercept:
            target, ones = target - np.median(target), np.outer(roots, [1, -1][: 1 + self.positive])
            if sparse.issparse(A):
                A = sparse.hstack([A, ones])
            else:
                A = np.hstack([A - np.outer(roots, roots @ A / (roots @ roots)), ones])
        found = recover(A, roots * target, outliers=True, nonnegative=self.positive, strict=False)
        return found.outliers

    def _fit_sound(self, X: Any, y: np.ndarray, weights: np.ndarray) -> Self:
        rows, weights = merged_copies(X, y, weights)
        X, y, roots = X[rows], y[rows], np.sqrt(weights / weights.max())
        A, target = weighted(X, roots), roots * y
        if self.fit_intercept and len(y) == 1:
            A, target = np.zeros(A.shape), np.zeros(1)
        elif self.fit_intercept:
            A, target = without_intercept(A, roots), without_intercept(target, roots)
        self.solution_ = recover(A, target, noise="auto", nonnegative=self.positive, strict=False)
        self.coef_, self.standard_errors_ = self.solution_.x, self.solution_.standard_errors
        rest = np.average(y - X @ self.coef_, weights=weights)
        self.intercept_ = float(rest) if self.fit_intercept else 0.0
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the predicted target.

        Parameters
        ----------
        X
            The features, dense or sparse.
        """
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=("csr", "csc", "coo"), reset=False)
        return X @ self.coef_ + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _checked_weights(given: Any, count: int) -> np.ndarray:
    if given is None or np.isscalar(given):
        given = np.full(count, 1.0 if given is None else given)
    weights = check_array(given, dtype=np.float64, ensure_2d=False, input_name="sample_weight")
    if weights.shape != (count,):
        raise InputError(
            f"sample_weight has the shape {weights.shape}; give one for each of {count} samples"
        )
    if weights.min() < 0 or not weights.any():
        raise InputError("every sample weight must be at least zero, and one of them above zero")
    return weights
