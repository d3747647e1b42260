"""The mixed model and the imputations, against their definitions in whole matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, toeplitz
from scipy.optimize import minimize

from prescriptive.stats.mixed import imputation, reml
from prescriptive.stats.mixed.imputation import ASSUMPTIONS, impute
from prescriptive.stats.mixed.model import Followed, MixedModel, Quantity
from prescriptive.stats.mixed.reml import structures
from prescriptive.stats.units import Units


def trial(n=45, t=3, n_arms=2, seed=0, clusters=None, by_arm=False):
    """Some patients leave, some miss a visit, and each has at least one."""
    rng = np.random.default_rng(seed)
    arm, x = np.arange(n) % n_arms, rng.normal(size=(n, 2))
    y = rng.normal(size=(n, t)) + rng.normal(size=(n, 1)) + x[:, :1] + np.outer(arm, range(t))
    is_missed = rng.random((n, t)) < np.linspace(0.1, 0.3, t)
    y[is_missed & ~is_missed.all(axis=1, keepdims=True)] = np.nan
    x -= x.mean(axis=0)
    y[:, 0] *= 1 + by_arm * arm
    units = Units.of(clusters, n)
    return Followed(50 + 3 * y, arm, n_arms, x[:, :1], x[:, 1:], np.ones(n), units, t - 1, by_arm)


def designs(followed, arm=None):
    """Each arm's mean and the number's slope at each visit, and then the common column."""
    arms, t = np.eye(followed.n_arms)[followed.arm if arm is None else arm], followed.y.shape[1]
    return np.array(
        [
            np.hstack([np.kron(np.eye(t), np.append(a, z)), np.tile(c, (t, 1))])
            for a, z, c in zip(arms, followed.numbers, followed.categories, strict=True)
        ]
    )


class Dense:
    def __init__(self, followed):
        self.seen, self.group = ~np.isnan(followed.y), followed.arm * followed.by_arm
        self.x, self.y = designs(followed)[self.seen], followed.y[self.seen]
        self.last = np.zeros(self.x.shape[1])  # the second arm minus the first, at the last visit
        self.last[[-followed.n_arms - 1, -followed.n_arms - 2]] = 1, -1

    def whole(self, matrices):
        patients = zip(self.group, self.seen, strict=True)
        return block_diag(*(matrices[g][np.ix_(own, own)] for g, own in patients))

    def fit(self, matrices):
        w = np.linalg.inv(self.whole(matrices))
        c = np.linalg.inv(self.x.T @ w @ self.x)
        return w, c, c @ self.x.T @ w @ self.y

    def deviance(self, matrices):
        if np.linalg.eigvalsh(matrices).min() <= 0:
            return 1e10
        w, c, b = self.fit(matrices)
        r = self.y - self.x @ b
        return r @ w @ r - np.linalg.slogdet(w)[1] - np.linalg.slogdet(c)[1]


def matrix_of(fit, followed):
    return fit.matrices * followed.spread**2


def scaled(deviations, correlations):
    return np.outer(deviations, deviations) * toeplitz(correlations)


BY_DEFINITION = [
    (lambda p: p.reshape(3, 3) @ p.reshape(3, 3).T, 4 * np.eye(3).ravel()),
    (lambda p: scaled(p[:3], [1, *p[3:]]), [4, 4, 4, 0, 0]),
    (lambda p: scaled(p[:3], p[3] ** np.arange(3)), [4, 4, 4, 0.1]),
    (lambda p: scaled([p[0]] * 3, [1, p[1], p[1]]), [4, 0]),
    (lambda p: p[0] ** 2 * np.eye(3), [4]),
]


@pytest.mark.parametrize("n_groups", [1, 2])
@pytest.mark.parametrize("place", range(5))
def test_each_covariance_maximizes_the_restricted_likelihood(place, n_groups):
    followed = trial(20 + 10 * n_groups, by_arm=n_groups > 1)
    dense, (of_one, start) = Dense(followed), BY_DEFINITION[place]

    def matrix(p):
        return np.array([of_one(own) for own in p.reshape(n_groups, -1)])

    start = np.tile(start, n_groups)
    best = minimize(lambda p: dense.deviance(matrix(p)), start, method="SLSQP", tol=1e-10)
    fit = reml.fit_reml(followed.measures.sums, structures(3)[place])
    assert matrix_of(fit, followed) == pytest.approx(matrix(best.x), rel=2e-3, abs=1e-9)


@pytest.mark.parametrize("n_groups", [1, 3])
def test_intervals_are_kenward_and_rogers(n_groups):
    followed = trial(n_arms=3, by_arm=n_groups > 1)
    model, dense = MixedModel.of(followed), Dense(followed)
    w, c, b = dense.fit(matrix_of(model.fit, followed))
    x, last = dense.x, dense.last
    of_one = structures(3)[0].derivatives(None)
    d = [dense.whole(np.multiply.outer(g, each)) for g in np.eye(n_groups) for each in of_one]
    m = w - w @ x @ c @ x.T @ w
    r = m @ dense.y
    v = np.linalg.inv([[r @ j @ m @ k @ r - np.trace(m @ j @ m @ k) / 2 for j in d] for k in d])
    p = [-x.T @ w @ j @ w @ x for j in d]
    pairs = [(j, k) for j in range(len(d)) for k in range(len(d))]
    inner = sum(v[j, k] * (x.T @ w @ d[j] @ w @ d[k] @ w @ x - p[j] @ c @ p[k]) for j, k in pairs)
    gradient = np.array([last @ c @ each @ c @ last for each in p])

    (found,) = model.estimates([Quantity(2, 1, 0)]).values()
    assert found.value == pytest.approx(last @ b)
    assert found.se**2 == pytest.approx(last @ (c + 2 * c @ inner @ c) @ last)
    assert found.df == pytest.approx(2 * (last @ c @ last) ** 2 / (gradient @ v @ gradient))
    assert found.se**2 > 1.005 * last @ c @ last  # so the correction is seen
    assert model.estimates([Quantity(2, 0)])[Quantity(2, 0)].value == pytest.approx(b[-5])


@pytest.mark.parametrize("by_arm", [False, True])
def test_the_clustered_error_is_bell_and_mccaffreys(by_arm):
    followed = trial(clusters=np.arange(45) ** 2 // 200, by_arm=by_arm)
    model, dense = MixedModel.of(followed), Dense(followed)
    w, c, b = dense.fit(matrix_of(model.fit, followed))
    root = np.linalg.cholesky(w).T
    x, r = root @ dense.x, root @ (dense.y - dense.x @ b)
    rest = np.eye(len(x)) - x @ c @ x.T
    cluster, pulls = followed.units.of_patient.repeat(dense.seen.sum(axis=1)), []
    for own in cluster == np.unique(cluster)[:, None]:
        values, vectors = np.linalg.eigh(rest[np.ix_(own, own)])
        pulls.append(rest[:, own] @ vectors / np.sqrt(values) @ vectors.T @ x[own] @ c @ dense.last)
    spectrum = np.linalg.eigvalsh(np.inner(pulls, pulls))

    (found,) = model.estimates([Quantity(2, 1, 0)]).values()
    assert found.method.errors == "clustered"
    assert found.se**2 == pytest.approx(((pulls @ r) ** 2).sum())
    assert found.df == pytest.approx(spectrum.sum() ** 2 / (spectrum**2).sum())


def test_a_covariance_that_the_data_cannot_give_falls_back():
    followed = trial(60, 4)
    followed.y[::2, 0] = followed.y[1::2, 2] = np.nan  # nobody attends both
    followed = replace(followed, arm=np.arange(60) // 30)
    (found,) = MixedModel.of(followed).estimates([Quantity(3, 1, 0)]).values()
    assert (found.method.covariance, found.method.errors) == ("heterogeneous Toeplitz", "robust")


def test_an_arm_too_small_for_its_own_covariance_shares_one():
    followed = trial(60, by_arm=True)
    (found,) = MixedModel.of(followed).estimates([Quantity(2, 1, 0)]).values()
    assert (found.method.is_by_arm, found.method.errors) == (True, "kenward_roger")
    model = MixedModel.of(replace(followed, arm=1 * (np.arange(60) < 7)))
    (found,) = model.estimates([Quantity(2, 1, 0)]).values()
    assert (model.had_to_pool, found.method.is_by_arm, model.errors) == (True, False, "robust")


def test_a_fit_that_runs_out_of_steps_gives_no_figure(monkeypatch):
    monkeypatch.setattr(reml, "MOST_STEPS", 1)
    assert MixedModel.of(trial()) is None
    assert impute(trial()) is None


def test_an_arm_that_missed_an_earlier_visit_lacks_only_that_figure():
    followed = trial()
    followed.y[followed.arm == 1, 1] = np.nan
    wanted = [Quantity(1, 0), Quantity(1, 1), Quantity(1, 1, 0), Quantity(2, 1, 0)]
    found = MixedModel.of(followed).estimates(wanted)
    assert list(found) == [wanted[0], wanted[3]]
    assert found[wanted[3]].method.covariance == "unstructured"


def among(followed, kept):
    names = ("y", "arm", "numbers", "categories", "weights")
    fields = {name: getattr(followed, name)[kept] for name in names}
    return replace(followed, **fields, units=followed.units.among(kept))


def after_a_jump(own, reference, k):
    """The first k visits vary as in the own arm, and the rest, given them, as in the reference."""
    slopes = np.linalg.solve(reference[:k, :k], reference[:k, k:])
    later = reference[k:, k:] + slopes.T @ (own - reference)[:k, :k] @ slopes
    return np.block([[own[:k, :k], own[:k, :k] @ slopes], [slopes.T @ own[:k, :k], later]])


def imputed_effects(followed, at, shift=0):
    """Impute patient by patient. ``shift`` moves the second arm's imputed outcomes."""
    matrices = matrix_of(reml.fit_reml(followed.measures.sums, structures(3)[0]), followed)
    b, t = Dense(followed).fit(matrices)[2], followed.y.shape[1]
    own, first = designs(followed) @ b, designs(followed, 0 * followed.arm) @ b
    completed = np.empty((len(own), 4))
    for i, y in enumerate(followed.y):
        seen = ~np.isnan(y)
        n_before = max(np.flatnonzero(seen), default=-1) + 1
        lead = (own[i] - first[i])[n_before - 1] if n_before else 0
        is_before = np.arange(t) < n_before
        means = [own[i], np.where(is_before, own[i], first[i]), first[i]]
        means.append(np.where(is_before, own[i], first[i] + lead))
        usual = matrices[followed.arm[i] * followed.by_arm]
        jumped = after_a_jump(usual, matrices[0], n_before)
        assumed = zip(means, [usual, jumped, matrices[0], jumped], strict=True)
        for k, (mean, matrix) in enumerate(assumed if n_before <= at else [(own[i], usual)] * 4):
            slopes = np.linalg.solve(matrix[np.ix_(seen, seen)], matrix[seen, at])
            completed[i, k] = mean[at] + slopes @ (y - mean)[seen]
        completed[i] += shift * (followed.arm[i] == 1 and not seen[at])
    return np.linalg.lstsq(followed.measures.columns, completed)[0][1]


def by_jackknife(followed, at, shift=0):
    units = followed.units
    without = [among(followed, units.of_patient != unit) for unit in range(units.count)]
    refits = [imputed_effects(each, at, shift) for each in without]
    return imputed_effects(followed, at, shift), np.std(refits, axis=0) * np.sqrt(units.count - 1)


@pytest.mark.parametrize(("n", "by_arm"), [(45, False), (75, True)])
@pytest.mark.parametrize(("at", "n_arms", "n_clusters"), [(2, 2, None), (1, 3, 10)])
def test_imputations_and_their_jackknife_follow_the_definition(at, n_arms, n_clusters, n, by_arm):
    clusters = n_clusters and np.arange(n) % n_clusters
    followed = replace(trial(n, n_arms=n_arms, clusters=clusters, by_arm=by_arm), at=at)
    followed.y[:4] = np.nan  # no visit at all
    followed.y[4:10, 1:] = np.nan
    found, (effects, errors) = impute(followed), by_jackknife(followed, at)
    estimates = [found.estimate(name, 1) for name in ASSUMPTIONS]
    assert [each.value for each in estimates] == pytest.approx(effects, rel=1e-4)
    assert [each.se for each in estimates] == pytest.approx(errors, rel=2e-3)
    assert (len(set(effects.round(2))), estimates[0].method.is_by_arm) == (4, by_arm)
    assert estimates[0].df == (n_clusters and 9)


def test_the_interval_reaches_0_at_the_tipping_point():
    followed = trial()
    found = impute(followed)
    effects, errors = by_jackknife(followed, 2, -found.tipping_point(1, 1, -1))
    assert effects[0] == pytest.approx(1.96 * errors[0], rel=2e-3)
    no_effect = replace(followed, arm=np.arange(45) // 23)
    assert impute(no_effect).tipping_point(1, 1, -1) is None


def test_groups_left_out_of_a_sorted_trial_give_about_the_same_error(monkeypatch):
    followed = trial(400)
    followed = among(followed, np.argsort(followed.y[:, 2], kind="stable"))
    followed = replace(followed, units=Units.of(None, 400))
    exact = impute(followed).estimate("at_random", 1)
    monkeypatch.setattr(imputation, "MOST_REFITS", 100)
    grouped = impute(followed).estimate("at_random", 1)
    assert (exact.method.n_refits, grouped.method.n_refits) == (400, 100)
    assert grouped.se == pytest.approx(exact.se, rel=0.2)  # three times its error, of 1 / sqrt(200)
