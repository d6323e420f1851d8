from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare, kstest

from prw_core.population.excerpt import Excerpt
from prw_core.population.keys import Keys
from prw_core.population.reservoir import Reservoir
from tests.support import assert_same, codes, refusal, run, trial


def sampled(seed, cuts, size=40, rows=400):
    reservoir = Reservoir(size)
    for start, chunk in zip([0, *cuts], np.split(np.arange(rows, dtype=float), cuts), strict=True):
        keys = Keys.of_rows(seed, start, len(chunk))
        reservoir.add(keys, chunk % 2 == 0, partial(both_signs, chunk))
    kept = reservoir.take()
    return np.array([kept["plus"], kept["minus"]])


def both_signs(chunk, rows):
    return {"plus": chunk[rows], "minus": -chunk[rows]}


def test_a_sample_keeps_rows_whole_and_does_not_depend_on_the_chunks():
    whole = sampled(0, [])
    assert len(set(whole[0])) == 40 and (whole[1] == -whole[0]).all()
    for cuts in ([0, 1, 80, 81, 399], range(7, 400, 7)):
        assert (sampled(0, cuts) == whole).all()


def test_every_wanted_row_is_as_likely_as_any_other():
    draws = 1500
    counts = np.bincount(
        np.concatenate([sampled(seed, [150])[0] for seed in range(draws)]).astype(int)
    )
    assert not counts[1::2].any()
    assert np.abs(counts[::2] / draws - 0.2).max() < 4.5 * np.sqrt(0.2 * 0.8 / draws)


def all_keys(keys):
    return keys.below(np.ones(1), None, np.ones(len(keys.first_bytes), dtype=bool))[1]


def test_keys_are_even_and_unrelated_down_to_their_last_digits():
    keys = all_keys(Keys.of_rows(0, 0, 200_000))
    for digits in (keys, keys * 256 % 1, keys * 2**30 % 1):
        assert kstest(digits, "uniform").pvalue > 0.001
        assert abs(np.corrcoef(digits[1:], digits[:-1])[0, 1]) < 4 / np.sqrt(len(keys))


def test_a_row_keeps_its_key_when_others_are_left_out():
    keys, rows = Keys.of_rows(0, 13, 600), np.arange(600)
    fewer = keys.only(rows % 2 == 0).only(rows[::2] % 3 == 0)
    assert (all_keys(fewer) == all_keys(keys)[::6]).all()


@pytest.mark.parametrize("spare", [0, 10**9])
def test_each_level_keeps_exactly_its_rows_of_smallest_key(monkeypatch, spare):
    monkeypatch.setattr("prw_core.population.reservoir._SPARE_CELLS", spare)
    rows, reservoir = np.arange(60_000), Reservoir(50, 120)
    levels = np.select([rows % 3000 == 7, rows > 40_000, rows % 2 == 0], [1, 4, 2], 3)
    for chunk in np.split(rows, 12):
        keys = Keys.of_rows(1, int(chunk[0]), len(chunk))
        reservoir.add(keys, chunk % 5 > 0, partial(both_signs, chunk), levels[chunk])
    ranked = np.argsort(all_keys(Keys.of_rows(1, 0, len(rows))))
    ranked = ranked[ranked % 5 > 0]
    smallest = [ranked[levels[ranked] == level][:30] for level in range(1, 5)]
    assert reservoir.take()["plus"].tolist() == sorted(np.concatenate(smallest))


def with_last_cell(population, cell, path):
    population.astype({"age": object}).assign(age=[*population.age[:-1], cell]).to_csv(
        path, index=False
    )
    return path


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_streamed_population_gives_the_result_of_a_loaded_one(streamed, tmp_path, suffix):
    experiment, population = trial(size=9000)
    population = population.sort_values("region").assign(v=1 + population.index % 4)
    population.loc[population.index[-50:], "age"] = np.nan
    path = tmp_path / f"population.{suffix}"
    getattr(population, f"to_{suffix}")(path, index=False)
    choices = {"population_weight": "v", "population_where": "income > 9000", "se": "linearized"}
    result = run(experiment, path, **choices)
    assert "large_file" in codes(result)
    assert_same(result, run(experiment, population, **choices))


@pytest.mark.parametrize("cell", ["12O0", "1_000", "+-1", "nan(1)", "inf"])
def test_a_bad_cell_in_the_last_row_is_refused(streamed, tmp_path, cell):
    experiment, population = trial(size=9000)
    message = refusal(run, experiment, with_last_cell(population, cell, tmp_path / "p.csv"))
    assert cell in message and "9001" in message.replace(",", "")


@pytest.mark.parametrize("cell", ["NA", "NaN", "999998"])
def test_a_mark_in_the_last_row_is_reported(streamed, tmp_path, cell):
    experiment, population = trial(size=9000)
    path = with_last_cell(population, cell, tmp_path / "p.csv")
    result = run(experiment, path, weights="relaxed")
    assert result.n.population == 9000
    assert any(cell in notice.message for notice in result.notices)


def excerpted(seed, cuts, size=20, rows=400):
    excerpt = Excerpt(size, seed)
    for chunk in np.split(np.arange(rows), cuts):
        excerpt.add(pd.DataFrame({"row": chunk}, index=chunk + 2))
    return excerpt.frame()


def test_an_excerpt_does_not_depend_on_the_chunks_and_keeps_the_row_numbers():
    whole = excerpted(0, [])
    assert whole.row.nunique() == len(whole) == 20 and (whole.index == whole.row + 2).all()
    for cuts in ([0, 1, 20, 21, 399], range(7, 400, 7)):
        assert excerpted(0, cuts).row.tolist() == whole.row.tolist()
    assert excerpted(0, [3], rows=15).row.tolist() == list(range(15))


def test_an_excerpt_favours_no_part_of_the_file():
    rows = np.concatenate([excerpted(seed, [], 500, 10_000).row for seed in range(40)])
    assert chisquare(np.bincount(rows // 250, minlength=40)).pvalue > 0.001
