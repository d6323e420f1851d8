"""Did reweighting matter? It can only if effects vary with the weighting covariates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, expit, logsumexp

from prw_core.arrays import Assignment, Floats, Target
from prw_core.effects.estimators import Fit
from prw_core.effects.regression import sum_by

_PRIOR_SCALES = np.array([0.5, 1, 2, 4, 8, 16])
_MOST_MOVERS = 3


@dataclass(frozen=True, eq=False)
class SlopeDifferences:
    slopes: Floats  # the treated arm's less the controls'
    scores: Floats  # by row or cluster: their outer product is the slopes' covariance


@dataclass(frozen=True)
class Mover:
    """A covariate's part in the move from the experiment's effect to the population's."""

    covariate: str
    shift: float
    difference: float  # population less experiment, in SDs, of its most telling column
    slope: float  # the effect's change for one SD of that column
    term: str


@dataclass(frozen=True)
class Moderation:
    statistic: float
    df: int
    p_value: float
    movers: tuple[Mover, ...]


@dataclass(frozen=True)
class Shrunk:
    estimate: float
    share: float  # of the way from `start` to the primary estimate
    start: float  # the primary form, fitted without the weights


def slope_differences(z: Floats, y: Floats, arms: Assignment) -> SlopeDifferences:
    slopes, scores = np.zeros(z.shape[1]), np.zeros(z.shape)
    for rows, sign in ((arms.treated, 1), (~arms.treated, -1)):
        w = (arms.base * arms.unweighted)[rows]
        x, own = z[rows] - np.average(z[rows], 0, w), y[rows] - np.average(y[rows], weights=w)
        weighted = x * w[:, None]
        pull = weighted @ np.linalg.pinv(weighted.T @ x, 1e-10, hermitian=True)
        slopes += sign * (fitted := own @ pull)
        scores[rows] = sign * pull * (own - x @ fitted)[:, None]
    return SlopeDifferences(slopes, sum_by(arms.clusters, scores))


def moderation(near: Fit, target: Target, arms: Assignment) -> Moderation | None:
    """`near` is the primary form, fitted without the weights."""
    regression = near.regression
    z = target.standardize(target.x)
    centre = np.average(z, 0, arms.base)
    pull = regression.spread(regression.a * near.residuals)
    scores = sum_by(arms.clusters, (z - centre) * pull[:, None])
    values, vectors = np.linalg.eigh(scores.T @ scores)
    if not (spanned := values > max(1e-10 * values[-1], 1e-24 * near.estimate**2)).any():
        return None
    statistic = float(np.sum((scores.sum(axis=0) @ vectors[:, spanned]) ** 2 / values[spanned]))

    slopes = slope_differences(z, regression.spread(near.residuals), arms).slopes
    names, shifts, movers = (
        np.array([one.covariate for one in target.features]),
        -slopes * centre,
        [],
    )
    for name in target.covariates:
        own = np.flatnonzero(names == name)
        top = own[np.abs(shifts[own]).argmax()]
        figures = float(shifts[own].sum()), float(-centre[top]), float(slopes[top])
        movers.append(Mover(name, *figures, target.features[top].label))
    movers.sort(key=lambda one: -abs(one.shift))
    df = int(spanned.sum())
    return Moderation(statistic, df, float(chdtrc(df, statistic)), tuple(movers[:_MOST_MOVERS]))


def shrink(near: float, primary: float, test: Moderation) -> Shrunk:
    """Toward the unweighted estimate, by the posterior chance that effects do not vary."""
    g = _PRIOR_SCALES
    evidence = logsumexp(test.statistic * g / (2 + 2 * g) - test.df / 2 * np.log1p(g))
    share = float(expit(evidence - np.log(len(g))))
    return Shrunk(near + share * (primary - near), share, near)
