"""PRW beside R's survey, estimatr, glmnet and ranger, and beside empirical_calibration."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Verdict, costs_of, in_r, timed, trials_folder

import prw_core as prw
from prw_core.arrays import Feature, Floats, Target, Training
from prw_core.examples.download import JTPA_CHOICES
from prw_core.execution import Execution, generator, one_thread
from prw_core.learners.model import fit_model
from prw_core.matching.covariates import Packed
from prw_core.population.moments import Moments
from prw_core.validation.scenarios import COVARIATES, draw_files
from prw_core.validation.simulation import simulate
from prw_core.weights.methods import Weighting

SHARED_DRAWS, TIMED_DRAWS = 30, 3000
OUTER_FOLDS = 10


def draw(folder: Path) -> Iterator[Verdict]:
    pairs = []
    for number in range(SHARED_DRAWS):
        files = draw_files(2, 1000, 0.0, generator(0, "simulation", number))
        experiment = pd.DataFrame(files.x, columns=COVARIATES).assign(arm=files.treated * 1)
        population = pd.DataFrame(files.population_x, columns=COVARIATES)
        pairs.append(
            (
                experiment.assign(Y=files.y, draw=number),
                population.assign(Y=files.population_y, draw=number),
            )
        )
    for name, frames in zip(("experiments", "populations"), zip(*pairs, strict=True), strict=True):
        pd.concat(frames).to_csv(folder / f"{name}.csv", index=False)
    peer = in_r("draw.R", folder)
    theirs = np.array(peer["answers"])

    # The simulation keeps only estimates, so `analyze` answers for the errors and diagnostics.
    choices = {"weight_on": "XS", "predict_from": COVARIATES, "adjust_for": COVARIATES[:2]}
    result = prw.analyze(*pairs[0], outcome="Y", treatment="arm", learner="interactions", **choices)
    rest = [
        *(one.se for one in result.estimates.values()),
        *(one.value for one in result.diagnostics.values()),
    ]
    ours = np.column_stack(list(simulate(2, reps=SHARED_DRAWS).estimates.values()))
    gap = max(np.abs(ours - theirs[:, :7]).max(), np.abs(rest - theirs[0, 7:]).max())
    yield Verdict(gap < 1e-7, f"The answers differ from R's by at most {gap:.0e}.")

    command = ["-m", "prw_app", "simulate", "--scenario", 2, "--n", 1000, "--reps", TIMED_DRAWS]
    own = costs_of(command, one_core=True)[0].seconds / TIMED_DRAWS
    ratio = peer["seconds"] / own
    times = f"{1000 * own:.2f} ms a draw against {1000 * peer['seconds']:.0f} ms"
    yield Verdict(ratio >= 15, f"The command on one core: {ratio:.1f} times R's speed ({times}).")

    one, two = (
        timed(partial(simulate, 2, reps=TIMED_DRAWS, execution=Execution(jobs)), 2)[0]
        for jobs in (1, 2)
    )
    yield Verdict(one / two >= 1.7, f"Two cores: {one / two:.2f} times the speed of one.")


def entropy(_: Path) -> Iterator[Verdict]:
    import empirical_calibration as ec

    rng = np.random.default_rng(0)
    x, population = rng.normal(size=(100_000, 20)), rng.normal(0.1, 1, size=(1_000_000, 20))
    x, population = np.asfortranarray(x), np.asfortranarray(population)

    def own() -> Floats:
        moments = [Moments() for _ in x.T]
        for one, column in zip(moments, population.T, strict=True):
            one.add(Packed(column), None)
        means, sds = np.array([[m.mean, np.sqrt(m.squares / m.known)] for m in moments]).T
        features = tuple(Feature(str(j), str(j)) for j in range(len(means)))
        return Weighting("entropy").fit(Target(features, x, means, sds), np.ones(len(x))).values

    with one_thread():
        seconds, ours = timed(own, 5)
        peer, (theirs, converged) = timed(
            lambda: ec.calibrate(x, population, objective=ec.Objective.ENTROPY), 5
        )
    gap = np.abs(theirs / theirs.mean() / ours - 1).max()
    yield Verdict(converged and gap < 1e-5, f"The weights differ by at most {gap:.0e} (relative).")
    times = f"{seconds:.2f} s against {peer:.2f} s"
    yield Verdict(peer / seconds >= 2, f"{peer / seconds:.1f} times the peer's speed ({times}).")


def ensemble(folder: Path) -> Iterator[Verdict]:
    women, names = pd.read_csv(trials_folder() / "jtpa_women.csv"), JTPA_CHOICES["predict_from"]
    rows = women[(women.site != "NE") & (women["T"] == 0)][[*names, "Y"]]
    folds = np.random.default_rng(0).permutation(len(rows)) % OUTER_FOLDS
    rows.assign(fold=folds).to_csv(folder / "training.csv", index=False)
    peer = in_r("stack.R", folder)
    x, y = rows[list(names)].to_numpy(float), rows.Y.to_numpy(float)

    def predict(train: slice | np.ndarray, new: slice | np.ndarray) -> Floats:
        features = tuple(Feature(name, name) for name in names)
        training = Training(features, x[train], y[train], np.ones(len(y[train])), x[new])
        return fit_model(training, "ensemble", 0, Execution()).prediction

    held_out = np.empty(len(y))
    for fold in range(OUTER_FOLDS):
        held_out[folds == fold] = predict(folds != fold, folds == fold)
    seconds, _ = timed(lambda: predict(slice(None), slice(636)))
    ratio = peer["seconds"] / seconds
    times = f"{seconds:.1f} s against {peer['seconds']:.1f} s"
    yield Verdict(ratio > 1, f"{ratio:.1f} times the speed of the stack in R ({times}).")
    error = np.mean((y - held_out) ** 2) / np.mean((y - peer["predictions"]) ** 2)
    yield Verdict(error <= 1.01, f"Held-out squared error is {error:.3f} times the stack's.")
