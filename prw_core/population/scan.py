"""One pass over the population, however large: exact moments, and samples of rows."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from prw_core.arrays import Codes, Flags, Floats
from prw_core.execution import Execution
from prw_core.matching.filters import passes_all
from prw_core.matching.levels import Level, factorize
from prw_core.matching.measures import Measure
from prw_core.population.keys import Keys
from prw_core.population.moments import Moments, MomentsByLevel
from prw_core.population.request import PopulationSummary, Sample, ScanRequest, TargetSummary
from prw_core.population.reservoir import Columns, Reservoir, grouping

_MOST_CELLS_IN_PARTS = 40_000_000
_MOST_WATCHED = 20_000  # levels of one column


def scan_population(
    request: ScanRequest,
    execution: Execution,
    *onlookers: Callable[[pd.DataFrame], None],
) -> PopulationSummary:
    """`onlookers` are shown every chunk, before any row is left out."""
    scan = _Scan(request)
    for number, chunk in enumerate(request.table.chunks(request.columns)):
        execution.report("Reading the population", number / (number + 10))
        for onlooker in onlookers:
            onlooker(chunk)
        scan.add(chunk)
    return scan.summary()


class _Scan:
    def __init__(self, request: ScanRequest) -> None:
        self.request, self.rows = request, 0
        self.summed = [*request.covariates, *request.described]
        self.moments = {one.name: Moments() for one in self.summed}
        self.by_level = {one.name: MomentsByLevel() for one in self.summed}
        self.totals = np.zeros(3)  # rows, their weight, and the weight of the experiment's
        self.level_totals = np.zeros((3, 0))
        self.sample = Reservoir(request.sample_rows)
        self.parts = Reservoir(request.sample_rows, _MOST_CELLS_IN_PARTS // (len(self.moments) + 5))
        trained = request.outcomes if request.training_rows else ()
        self.training = {name: Reservoir(request.training_rows) for name in trained}
        self.levels: dict[str, dict[Level, None]] = {name: {} for name in request.watched}
        self.left_out: Counter[str] = Counter()
        self.no_outcome: Counter[str] = Counter()
        self.passed_filters = self.experiment_rows = 0
        self.bad_weights: list[tuple[Measure, Floats]] = []

    def _cut(self, keep: Flags, passes: Flags, reason: str) -> Flags:
        self.left_out[reason] += int(np.count_nonzero(keep & ~passes))
        return keep & passes

    def add(self, chunk: pd.DataFrame) -> None:
        request, keys = self.request, Keys.of_rows(self.request.seed, self.rows, len(chunk))
        self.rows += len(chunk)
        for name, levels in self.levels.items():
            if len(levels) < _MOST_WATCHED:
                levels |= dict.fromkeys(factorize(chunk[name], request.table.columns[name])[1])

        keep, inside = passes_all(request.filters, chunk), np.zeros(len(chunk), dtype=bool)
        if len(request.experiment_rows):
            inside = np.isin(chunk.index.to_numpy(), request.experiment_rows)
        passed = int(np.count_nonzero(keep))
        self.passed_filters += passed
        self.left_out["population_filtered"] += len(chunk) - passed
        self.experiment_rows += int(np.count_nonzero(keep & inside))
        if request.without_experiment:
            keep = self._cut(keep, ~inside, "in_experiment")
        if not keep.all():
            chunk, inside, keys = chunk[keep], inside[keep], keys.only(keep)
        if (request.drop_gaps or request.restrictions) and not (keep := self._left(chunk)).all():
            chunk, inside, keys = chunk[keep], inside[keep], keys.only(keep)
        self._add_target(chunk, inside, keys)

    def _left(self, chunk: pd.DataFrame) -> Flags:
        """The rows that remain after the cuts that go by the covariates."""
        request, keep = self.request, np.ones(len(chunk), dtype=bool)
        values = {one.name: one.values(chunk, one.population) for one in request.covariates}
        for column in values.values() if request.drop_gaps else ():
            keep = self._cut(keep, ~np.isnan(column), "missing_dropped")
        for restriction in request.restrictions:
            keep = self._cut(keep, restriction.passes(values), restriction.reason)
        return keep

    def _add_target(self, chunk: pd.DataFrame, inside: Flags, keys: Keys) -> None:
        request, survey, counts = self.request, None, None
        for measure in filter(None, (request.weight, request.count)):
            own, bad = measure.weights(chunk)
            self.bad_weights += [(measure, bad)] if len(bad) else []
            survey = own if survey is None else survey * own
            counts = own if measure is request.count else None
        if survey is None:  # every row counts 1, which saves several passes
            weights, counted = np.broadcast_to(1.0, len(chunk)), np.ones(len(chunk), dtype=bool)
            self.totals += len(chunk), len(chunk), int(np.count_nonzero(inside))
        else:
            weights, counted = survey, survey > 0
            people = len(chunk) if counts is None else counts.sum()
            self.totals += people, survey.sum(), survey[inside].sum()
        values = {one.name: one.packed(chunk, one.population) for one in self.summed}
        for name, column in values.items():
            self.moments[name].add(column, survey)

        def gather(outcomes: dict[str, Floats], seen: Flags, rows: Codes) -> Columns:
            columns: Columns = {
                ("x", one.name): values[one.name].take(rows).unpack() for one in request.covariates
            }
            columns |= {
                ("y", k): np.where(seen.take(rows), y.take(rows), np.nan)
                for k, y in outcomes.items()
            }
            if request.cluster is not None:
                columns["cluster"] = _cluster_codes(chunk[request.cluster].iloc[rows])
            if request.event is not None:
                columns["event"] = request.event.values(chunk.iloc[rows])
            if counts is not None:
                columns["count"] = counts[rows]
            return columns | {"weight": np.ones(len(rows)) if survey is None else survey.take(rows)}

        outcomes = {name: measure.values(chunk) for name, measure in request.outcomes.items()}
        offered = passes_all(request.train_filters, chunk) & ~inside & counted
        for name, reservoir in self.training.items():
            unknown = np.isnan(outcomes[name])
            self.no_outcome[name] += int(np.count_nonzero(offered & unknown))
            rows_of = partial(gather, {name: outcomes[name]}, offered)
            reservoir.add(keys, offered & ~unknown, rows_of)
        untreated = request.is_untreated(chunk) & ~inside if request.is_untreated else ~inside
        self.sample.add(keys, counted, partial(gather, outcomes, untreated))

        if request.split is not None:
            # Level 0 holds the rows that have none.
            codes = request.split.values(chunk, request.split.population)
            levels = (np.nan_to_num(codes, nan=-1) + 1).astype(np.intp)
            size = len(request.split.labels) + 1
            totals = [np.bincount(levels, counts, size), np.bincount(levels, survey, size)]
            totals.append(np.bincount(levels[inside], weights[inside], size))
            more = ((0, 0), (0, size - self.level_totals.shape[1]))
            self.level_totals = np.pad(self.level_totals, more) + totals
            for one in self.summed:
                width = len(one.labels) if one.kind == "level" else 0
                self.by_level[one.name].add(values[one.name].unpack(), survey, levels, size, width)
            self.parts.add(
                keys, counted & (levels > 0), partial(gather, outcomes, untreated), levels
            )

    def summary(self) -> PopulationSummary:
        request = self.request
        if self.bad_weights:
            measure, rows = self.bad_weights[0]
            bad = sum(len(more) for one, more in self.bad_weights if one is measure)
            raise measure.bad_weights(bad, rows[0])
        whole = _sample(self.sample.take(), self.sample.seen[0])
        return PopulationSummary(
            whole=self._target(self.moments, whole, self.totals),
            parts=self._parts() if request.split else {},
            training={k: _sample(one.take(), one.seen[0]) for k, one in self.training.items()},
            levels={name: list(levels) for name, levels in self.levels.items()},
            left_out=self.left_out + Counter(no_level=int(self.level_totals[0, :1].sum())),
            no_outcome=self.no_outcome,
            passed_filters=self.passed_filters,
            experiment_rows=self.experiment_rows,
        )

    def _parts(self) -> dict[int, TargetSummary]:
        columns, parts = self.parts.take(), {}
        levels = columns.pop("level")
        ends = np.cumsum(np.bincount(levels, minlength=len(self.parts.seen)))
        # Sending each row to its place reads a column once; fetching them, once for each level.
        places = np.empty(len(levels), np.intp)
        places[grouping(levels)] = np.arange(len(levels))
        for name, column in columns.items():
            columns[name] = np.empty_like(column)
            columns[name][places] = column
        for level in np.flatnonzero(self.parts.seen).tolist():
            rows = slice(ends[level - 1], ends[level])
            sample = _sample({k: v[rows] for k, v in columns.items()}, self.parts.seen[level])
            moments = {name: one.of_level(level) for name, one in self.by_level.items()}
            parts[level - 1] = self._target(moments, sample, self.level_totals[:, level])
        return parts

    def _target(self, moments: dict[str, Moments], sample: Sample, totals: Floats) -> TargetSummary:
        people = round(totals[0])
        sample = sample.as_people(people, self.request.sample_rows)
        return TargetSummary(moments, sample, people, float(totals[1]), float(totals[2]))


def _sample(columns: Columns, seen: int) -> Sample:
    def named(kind: str) -> dict[str, Any]:
        return {k[1]: v for k, v in columns.items() if isinstance(k, tuple) and k[0] == kind}

    keys, weights = columns["key"], columns["weight"]
    return Sample(
        int(seen),
        keys,
        named("x"),
        weights,
        named("y"),
        *map(columns.get, ("cluster", "count", "event")),
    )


def _cluster_codes(clusters: pd.Series) -> Floats:
    """Alike in every chunk. A row with no cluster is one of its own."""
    hashes = pd.util.hash_pandas_object(clusters, index=False).to_numpy()
    return np.where(clusters.isna(), -1.0 - clusters.index, hashes >> np.uint64(11))
