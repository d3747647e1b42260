import numpy as np
import pytest
from helpers import reference
from hypothesis import given
from hypothesis import strategies as st

from prescriptive import LassoALearning
from prescriptive.learning.learners.lasso import LassoProblem


@pytest.mark.parametrize("case", ["wide", "questionnaire"])
def test_matches_glmnet(case):
    data, path = reference(case), reference("lasso_paths").query("case == @case")
    X = data.filter(regex="^x")
    rule = LassoALearning(folds=np.arange(len(X)) % 10).fit(X, data["arm"], data["y"])
    np.testing.assert_allclose(rule.penalties_, path["lambda"], rtol=1e-6)
    assert rule.cv_errors_.argmin() == path["chosen"].argmax()
    # glmnet stops at a tolerance, and this path is exact.
    np.testing.assert_allclose(rule.cv_errors_, path["cv_error"], rtol=1e-3)
    terms = reference("lasso_rules").query("case == @case").set_index("term")["coefficient"]
    slopes = terms.iloc[1:]
    assert sorted(rule.selected_) == sorted(slopes.index)
    expected = terms.iloc[0] + (X - X.mean())[slopes.index] @ slopes
    np.testing.assert_allclose(rule.predict_outcomes(X).diff(axis=1)[1], expected, atol=5e-3)


@given(seed=st.integers(0, 10**6), n=st.integers(8, 60), p=st.integers(1, 80), flags=st.booleans())
def test_every_point_of_the_path_meets_the_optimality_conditions(seed, n, p, flags):
    rng = np.random.default_rng(seed)
    x = (rng.random((p, n)) < 0.2) * 1.0 if flags else rng.normal(size=(p, n))
    x = np.vstack([x, x[:1]])  # a duplicate makes the solution not unique
    free, y = rng.normal(size=(1, n)), x[0] + rng.normal(size=n)
    problem = LassoProblem(x, free, y)
    penalties = problem.penalties()
    path, rest, _ = problem.solve(penalties)
    errors = y - path @ x - rest[:, :1] - rest[:, 1:] @ free
    gradient, bound = errors @ x.T / n, np.outer(penalties, x.std(axis=1))
    assert (np.abs(gradient) <= bound + 1e-7).all()
    np.testing.assert_allclose(gradient[path != 0], (bound * np.sign(path))[path != 0], atol=1e-7)
    np.testing.assert_allclose(errors @ np.vstack([np.ones(n), free]).T, 0, atol=1e-7)
