"""Importing ASAP 3 input: against ASAP's own fit, and against a simulated stock whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import mse
from mse.errors import InputError
from mse.importing import asap
from mse.importing.importer import import_assessment

YEARS, AGES = np.arange(2001, 2016), np.arange(1, 6)
M = np.array([0.4, 0.3, 0.25, 0.2, 0.2])
MATURITY = np.array([0, 0.4, 0.9, 1, 1])
WEIGHTS = np.array([[0.3, 0.7, 1.2, 1.8, 2.5], [0.1, 0.5, 1.0, 1.6, 2.2], [0.6, 0.8, 1.0, 1.1, 1.2]])[:, None]
WEIGHTS = WEIGHTS * np.stack([np.ones(15), np.linspace(1, 0.7, 15), np.linspace(0.7, 1.3, 15)])[:, :, None]


def block(by_age=(), logistic=(), dome=()):
    """Rows of guess and phase, for each form."""
    rows = [*(by_age or [(0, 0)] * 5), *(logistic or [(0, 0)] * 2), *(dome or [(0, 0)] * 4)]
    return np.array([(*row, 0, 1) for row in rows], dtype=float)


def simulated():
    """The sections of an input file, in order, for a simulated stock without noise; and its true SSB."""
    rising = 1 / (1 + np.exp((3 - AGES) / 0.9))
    dome = 1 / (1 + np.exp((1.5 - AGES) / 0.4)) / (1 + np.exp((AGES - 4) / 0.8))
    shapes = np.array([[0, 0.4, 1, 0.8, 0.6], rising / rising.max(), dome / dome.max()])
    assigned = np.array([[0] * 5 + [1] * 5 + [0] * 5, [2] * 15])
    f = np.array([0.3 + 0.15 * np.sin(np.arange(15)), np.full(15, 0.1)])[:, :, None] * shapes[assigned]
    z, n = M + f.sum(axis=0), np.zeros((15, 5))
    deviations = 0.5 * np.sin(2.0 * np.arange(15))
    n[:, 0] = 1000 * np.exp(deviations - deviations.mean())  # In ASAP they add up to zero.
    n[0, 1:] = 1000 * np.exp(-np.cumsum(z[0, :-1])) / [1, 1, 1, 1 - np.exp(-z[0, -1])]
    for year in range(14):
        left = n[year] * np.exp(-z[year])
        n[year + 1, 1:] = *left[:3], left[3:].sum()
    mean = n * (1 - np.exp(-z)) / z
    catch = np.dstack([f * mean, (f * mean * WEIGHTS[0]).sum(axis=2)])
    # Only the penalty on changes in F can tell that this loosely known catch is wrong.
    catch[1, 7, -1] *= 5
    cv = np.full((15, 2), 0.05)
    cv[7, 1] = 3

    def series(at_age, total):
        return np.column_stack([YEARS, 0.01 * total.sum(axis=1), np.full(15, 0.1), at_age, np.full(15, 200)])

    survey, cpue = n * np.exp(-z / 2) * [0.5, 1, 0.7, 0.7, 0], mean * shapes[assigned[0]]
    indices = np.array([series(survey, survey * WEIGHTS[2]), series(cpue, cpue), series(n, n**2)])
    indices[0, 3, 1:], indices[0, :, 7] = -999, 1e6
    sections = {
        "sizes": [15, 2001, 5, 2, 3, 3],
        "m": np.tile(M, (15, 1)),
        "fecundity": [0, 0.3],
        "maturity": np.tile(MATURITY, (15, 1)),
        "weights": [3, *WEIGHTS.ravel(), 1, 1, 1, 1, 1, 1, 2, 2],
        "assigned": assigned + 1,
        "forms": [1, 2, 3],
        "blocks": [
            block(by_age=[(0, -1), (0.5, 1), (1, -1), (0.5, 1), (0.5, 1)]),
            block(logistic=[(2, 1), (0.5, 1)]),
            block(dome=[(2, 1), (0.4, -1), (3, 1), (1, 1)]),
        ],
        "ages": [1, 1, 5, 5, 3, 4, 1, 0, 0, 0],
        "catch": catch,
        "discards": np.zeros((30, 6)),
        "released": np.zeros((30, 5)),
        "units": [1, 2, 2, 2, 2, 2, 3, 1, 1],
        "months": [7, -1, 1],
        "links": [-1, 1, -1, 1, 1, 1],
        "index ages": [1, 1, 1, 4, 5, 5],
        "aged and used": [1, 0, 0, 1, 1, 0],
        "index blocks": [block(by_age=[(0.3, 1), (1, -1), (0.3, 1), (0.3, 1), (1, -1)]), block(), block()],
        "indices": indices.reshape(45, -1),
        "phases": [1, 2, 2, 2, 1, -1, 1, -1],
        "recruitment cv": np.full(15, 0.5),
        "lambdas": [1, 1, 1, 1, 1, 0, 0],
        "catch cv": [cv, 0 * cv],
        "sizes of samples": [np.full((15, 2), 200), np.zeros((15, 2))],
        "f penalties": [0, 0, 1, 1, 0, 1, 1, 0.01],
        "n and recruitment penalties": [1, 0.02, 0],
        "q penalties": [0] * 3 + [1] * 3 + [0] * 3 + [1] * 3,
        "curve penalties": [0, 1, 0, 1],
        "guesses": [1, 900, 700, 500, 300, 300, 0.2, 0.2, 0.1, 0.1, 0.1],
        "curve": [1, 2000, 1],
        "rest": [5, 0, 0, 1, 1, 2016, 2016, -1, 3, -99, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1],
        "test": [-23456],
    }
    return sections, (n * np.exp(-0.3 * z) * MATURITY * WEIGHTS[1]).sum(axis=1)


def written(folder, changes=None, *, encoding="utf-8", newline="\n", name="simulated.dat"):
    lines = ["# ASAP VERSION 3.0", "# A simulated stock"]
    for title, values in (simulated()[0] | (changes or {})).items():
        lines += [f"# {title}", " ".join(map(str, np.ravel(values)))]
    lines += ["# Fleet Names", "#$trawl", "#$pêche côtière", "# Survey Names", "#$survey", "#$trawl", "#$1st"]
    (folder / name).write_bytes(newline.join(lines).encode(encoding))
    return folder / name


def ssb_of(scenario):
    with mse.condition(scenario, out=scenario / "results", jobs=1) as results:
        assert results.cells()["converged"].all()
        return results.dataset("history")["ssb"].values


def test_a_simulated_stock_is_recovered_and_its_suggested_grid_is_refitted(tmp_path):
    imported = import_assessment(written(tmp_path), out=tmp_path / "out")
    grid = re.search(r"'(grid: .*)'", " ".join(imported.notices))[1].replace("[0.7, 0.9]", "[1.0, 0.7]")
    imported.path.write_text(f"{imported.path.read_text('utf-8')}{grid}\n", "utf-8")
    ssb = ssb_of(tmp_path / "out")
    assert len(ssb) == 4
    np.testing.assert_allclose(ssb[0], simulated()[1], rtol=0.005)
    assert (ssb[2] > 1.02 * ssb[0]).all()  # A higher M needs more fish to give the same catches.


def test_haddock_matches_asap_given_the_months_that_asap_was_run_with(reference, tmp_path, monkeypatch):
    """The output was made with months below 1. They put the surveys before 1 January, which no scenario can say."""
    from operating_models.assessment.catch_at_age import likelihood

    def surveyed(layout, past, index):
        time, year = ([0.292, 0.75, 0.167, 0.292][index] - 1) / 12, past.seasons[0]
        return {0: year.numbers * likelihood.alive_at(time, past.natural_mortality[:, 0], year.fishing, None)}

    monkeypatch.setattr(likelihood, "_surveyed", surveyed)
    folder = reference("asap_gb_haddock")
    (tmp_path / "haddock.dat").write_bytes((folder / "BASE_3.DAT").read_bytes())
    import_assessment(tmp_path / "haddock.dat", out=tmp_path / "out")
    ssb, expected = ssb_of(tmp_path / "out")[0], pd.read_csv(folder / "reference_timeseries.csv")["ssb"]
    np.testing.assert_allclose(ssb, expected, rtol=0.03)


@pytest.mark.parametrize("suffix", ["RDAT", "REP", "STD"])
def test_output_beside_the_input_is_read_and_a_stale_one_is_pointed_out(reference, tmp_path, suffix):
    folder = reference("asap_gb_haddock")
    for name in ("BASE_3.DAT", f"BASE_3.{suffix}"):
        (tmp_path / name).write_bytes((folder / name).read_bytes())
    converted = asap.convert(tmp_path)
    np.testing.assert_allclose(converted.fits[""].ssb, pd.read_csv(folder / "reference_timeseries.csv").ssb, rtol=1e-4)
    assert any("not made from this input" in notice for notice in converted.notices) == (suffix != "STD")


@pytest.mark.parametrize("name", ["ex1_SNEMAYT.dat", "north.dat"])
def test_other_stocks_converge_and_run(reference, tmp_path, name):
    import_assessment(reference("asap_inputs_only") / name, out=tmp_path)
    with mse.run(tmp_path, out=tmp_path / "results", replicates=16, jobs=1, report=False) as results:
        assert results.cells()["converged"].all()


def test_lambdas_become_priors_and_negative_phases_fix(tmp_path):
    changes = {"q penalties": [4, 0, 0, 0.5, 1, 1, 0, 0, 0, 1, 1, 1], "phases": [-1, 2, 2, -2, 1, -1, -1, -1]}
    model = asap.convert(written(tmp_path, changes | {"curve": [1, 2000, 0.6]})).settings["operating_model"]
    parameters = model["conditioning"]["parameters"]
    assert parameters["survey catchability"]["lognormal"] == pytest.approx([0.1, np.sqrt(np.log(1.25)) / 2])
    assert (parameters["trawl F 2001"], parameters["initial numbers 2"]) == (0.2, 700)

    def recruits(ssb, r0, h, year):
        alive = np.exp(M - np.cumsum(M)) / [1, 1, 1, 1, 1 - np.exp(-M[-1])]
        ssb0 = r0 * (alive * np.exp(-0.3 * M) * MATURITY * WEIGHTS[1, year]).sum()
        return 4 * h * r0 * ssb / (ssb0 * (1 - h) + ssb * (5 * h - 1))

    ssb = np.array([100, 3000])
    ours = recruits(ssb, parameters["r0"], model["recruitment"]["steepness"], 0)
    np.testing.assert_allclose(ours, recruits(ssb, 2000, 0.6, -1))


def test_fecundity_may_be_given_directly(tmp_path):
    converted = asap.convert(written(tmp_path, {"fecundity": [1, 0], "maturity": np.tile(40 * MATURITY, (15, 1))}))
    eggs = converted.tables["biology.csv"]["maturity"][:5] * converted.settings["operating_model"]["spawning_weight"]
    np.testing.assert_allclose(eggs, 40 * MATURITY)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"released": np.full((30, 5), 0.1)}, "trawl has discards"),
        ({"phases": [1, 2, 2, 2, 1, 3, 1, -1]}, "survey has time-varying catchability"),
        ({"phases": [1, -2, 2, 2, 1, -1, 1, -1]}, "a constant F"),
        ({"index ages": [1, 2, 1, 4, 5, 5]}, "only some of its ages"),
        ({"forms": [1, 2, 7]}, "line 16: 7 is not from 1 to 3"),
        ({"fecundity": ["0", "0,3"]}, "line 8: '0,3' is not a number"),
        ({"test": [1, -23456]}, "the test value must be -23456"),
    ],
)
def test_what_cannot_be_imported_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        asap.convert(written(tmp_path, changes))


@pytest.mark.parametrize(("encoding", "newline"), [("cp1252", "\r\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_folders_encodings_and_line_ends(tmp_path, encoding, newline):
    (tmp_path / "other.dat").write_text("1 2 3")
    assert not asap.recognises(tmp_path)
    written(tmp_path, encoding=encoding, newline=newline, name="RUN.Dat")
    assert asap.recognises(tmp_path)
    assert list(asap.convert(tmp_path).settings["operating_model"]["fleets"]) == ["trawl", "pêche_côtière"]
    written(tmp_path)
    with pytest.raises(InputError, match="exactly one"):
        asap.convert(tmp_path)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0, 1))
def test_a_file_cut_anywhere_gives_its_line(tmp_path_factory, share):
    path = written(tmp_path_factory.mktemp("cut"))
    text = path.read_text("utf-8")
    path.write_text(text[: 20 + int(share * (text.index("-23456") - 20))], "utf-8")
    with pytest.raises(InputError, match=r"simulated\.dat, line \d+"):
        asap.convert(path)
