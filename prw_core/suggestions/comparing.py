"""A column beside the population's: how the files differ in it, and how well it predicts."""

from dataclasses import dataclass, field

import numpy as np

from prw_core.arrays import Flags, Floats
from prw_core.matching.columns import match_covariate, own_covariate
from prw_core.matching.covariates import Covariate
from prw_core.matching.levels import factorize
from prw_core.population.encoding import Encoded, encode, every_level, levels_in
from prw_core.population.margins import margin_moments
from prw_core.population.moments import Moments
from prw_core.suggestions.outcome_copies import restates
from prw_core.suggestions.rows import Evidence

MOST_LEVELS = 15
_FEWEST_ROWS = 10
_COMMON = 0.05  # a rarer level has so small an SD that any difference in it looks large


@dataclass(frozen=True, eq=False)
class Comparison:
    """`z` is the experiment's assigned rows in population SDs from the population's means, with a
    column for each level, and NaN in the gaps."""

    z: Floats = field(repr=False)
    features: tuple[Encoded, ...]
    gaps: float | None = None
    predicts: float | None = None
    restates_outcome: bool = False
    lacking: tuple[str, ...] = ()  # levels that only the population has
    lacking_share: float = 0.0

    def filled(self, rows: Flags) -> Floats:
        """These rows with their own mean in the gaps: near enough to the analysis's regression."""
        z = self.z[rows]
        gaps = np.isnan(z)
        return np.where(gaps, np.nansum(z, axis=0) / np.maximum(np.sum(~gaps, axis=0), 1), z)

    def difference(self, weights: Floats) -> float | None:
        """Experiment minus population. With several levels, the size of the largest difference."""
        masses = weights @ ~np.isnan(self.z)
        if not (len(masses) and masses.all()):
            return None
        means = weights @ np.nan_to_num(self.z) / masses
        if len(means) == 1:
            return float(means[0])
        common = [
            abs(mean)
            for mean, one in zip(means, self.features, strict=False)
            if max(one.mean, one.mean + mean * one.sd) >= _COMMON or one.code is None
        ]
        return float(max(common or np.abs(means)))


def explained(values: Floats, outcome: Floats, weights: Floats, has_levels: bool) -> float | None:
    """Adjusted R² of a line, or of the levels' means, over the rows that have both."""
    known = ~np.isnan(values + outcome) & (weights > 0)
    x, y, w = values[known], outcome[known], weights[known]
    if len(x) < _FEWEST_ROWS or np.ptp(y) == 0:
        return None
    if np.ptp(x) == 0:
        return 0.0
    y = y - np.average(y, weights=w)
    if has_levels:
        masses, totals = (np.bincount(x.astype(np.intp), v) for v in (w, w * y))
        fitted = float(np.sum(totals[masses > 0] ** 2 / masses[masses > 0]))
        slopes = int(np.count_nonzero(masses)) - 1
    else:
        x = x - np.average(x, weights=w)
        fitted, slopes = float(w @ (x * y)) ** 2 / float(w @ x**2), 1
    unexplained = (1 - fitted / (w @ y**2)) * (len(y) - 1) / max(len(y) - 1 - slopes, 1)
    return float(np.clip(1 - unexplained, 0, 1))


def _standardized(
    covariate: Covariate, own: Floats, moments: Moments
) -> tuple[tuple[Encoded, ...], Floats]:
    features = encode(covariate, moments, every_level(covariate, moments, own), False)
    z = np.column_stack([one.column(own) - one.mean for one in features])
    # The experiment's SD stands in where the population has none.
    sds = np.array([one.sd for one in features])
    z /= np.where(sds > 0, sds, np.where(z.std(axis=0) > 0, z.std(axis=0), 1))
    z[np.isnan(own)] = np.nan
    return tuple(features), z


def _lacking(covariate: Covariate, own: Floats, moments: Moments) -> tuple[tuple[str, ...], float]:
    if covariate.kind != "level":
        return (), 0.0
    codes = covariate.in_order(moments.present - levels_in(own))
    return tuple(covariate.labels[code] for code in codes), sum(map(moments.share, codes))


def with_population(
    rows: Evidence, name: str, partner: str, categorical: bool
) -> Comparison | None:
    """None if the target has no value to compare with. Refuses columns that do not match."""
    covariate = match_covariate(rows.inputs, name, partner, categorical, [])
    own = covariate.values(rows.assigned, covariate.experiment)
    other, has_levels = (
        covariate.values(rows.target, covariate.population),
        covariate.kind == "level",
    )
    moments = Moments.of(covariate, other, rows.target_weights)
    if not moments.known:
        return None
    features, z = _standardized(covariate, own, moments)
    return Comparison(
        *(z, features, 1 - moments.known_share),
        explained(other, rows.training_outcomes, rows.target_weights, has_levels),
        restates(other, rows.training_outcomes, has_levels),
        *_lacking(covariate, own[rows.analysed], moments),
    )


def with_margins(rows: Evidence, name: str, categorical: bool) -> Comparison:
    table, margins, parts = rows.inputs.experiment, rows.inputs.margins, []
    assert margins is not None
    lacking: tuple[tuple[str, ...], float] = (), 0.0
    for term in margins.stand_ins(name):
        covariate = own_covariate(table, term, categorical or margins.has_levels(term))
        own = covariate.values(rows.assigned, covariate.experiment)
        levels = factorize(rows.assigned[term], table.columns[term])[1]
        moments = margin_moments(margins, covariate, levels * (covariate.kind == "level"), [])
        parts.append(_standardized(covariate, own, moments))
        lacking = max(lacking, _lacking(covariate, own[rows.analysed], moments))
    features = tuple(one for part in parts for one in part[0])
    z = np.hstack([part[1] for part in parts])
    return Comparison(z, features, lacking=lacking[0], lacking_share=lacking[1])
