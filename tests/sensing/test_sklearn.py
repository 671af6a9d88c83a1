"""`SparseRegressor` as a scikit-learn user meets it."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV, LinearRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from unsketch.sklearn import SparseRegressor


@pytest.mark.parametrize(
    "options", [{}, {"outliers": True}, {"positive": True, "fit_intercept": False}]
)
def test_the_estimator_checks(options):
    results = check_estimator(SparseRegressor(**options), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_on_the_diabetes_data_it_is_level_with_lasso_and_survives_outliers():
    scores = []
    for seed in range(3):
        X, X_test, y, y_test = train_test_split(*load_diabetes(return_X_y=True), random_state=seed)
        spoiled = y + 1000 * (np.arange(len(y)) % 20 == 0)
        robust = SparseRegressor(outliers=True)
        for model, target in ((LassoCV(), y), (SparseRegressor(), y), (robust, spoiled)):
            pipeline = make_pipeline(PolynomialFeatures(2), StandardScaler(), model)
            scores.append(pipeline.fit(X, target).score(X_test, y_test))
        assert robust.outliers_.tolist() == list(range(0, len(y), 20))
    lasso, plain, robust = np.reshape(scores, (3, 3)).mean(axis=0)
    assert min(plain, robust) > lasso - 0.025


@pytest.mark.parametrize("outliers", [False, True])
@pytest.mark.parametrize(("m", "n", "density"), [(200, 300, 0.3), (3000, 6000, 0.01)])
def test_it_is_weighted_least_squares_on_the_right_features(m, n, density, outliers):
    rng = np.random.default_rng(0)
    X, weights = sparse.random_array((m, n), density=density, rng=rng).tocsr(), rng.uniform(1, 9, m)
    chosen = X[:, [4, 70, 200]].toarray()
    y = chosen @ [3, -2, 5] + 100 + 0.01 * rng.standard_normal(m) / weights**0.5
    y[0], weights[0] = 1e9, 0
    model = SparseRegressor(outliers=outliers).fit(X, y, weights)
    oracle = LinearRegression().fit(chosen[1:], y[1:], weights[1:])
    assert np.flatnonzero(model.coef_).tolist() == [4, 70, 200]
    np.testing.assert_allclose(model.predict(X), oracle.predict(chosen), atol=1e-3)


def test_a_target_that_is_mostly_one_value_has_a_warning():
    X = np.random.default_rng(0).standard_normal((120, 20))
    model = SparseRegressor(outliers=True).fit(X, 5 + np.maximum(X[:, 3] - 0.5, 0) * (X[:, 4] > 0))
    assert "set aside" in model.solution_.warning
    assert model.standard_errors_ is None
