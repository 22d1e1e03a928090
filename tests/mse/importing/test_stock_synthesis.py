import gzip
import re

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import mse
from mse.errors import InputError
from mse.importing import stock_synthesis
from mse.importing.importer import import_assessment
from tests.mse.importing.stock_synthesis_report import simulated_report


def write(folder, text, name="Report.sso"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("name", ["ss3_simple_small", "ss3_bothnian_herring", "ss3_io_skipjack"])
def test_real_runs_are_matched(reference, tmp_path, name):
    match = import_assessment(reference(name), out=tmp_path).match.set_index("quantity")
    published = pd.read_csv(reference(name) / "reference_derived_quantities.csv", index_col=0).iloc[:, 0]
    assert abs(match["difference"].iloc[0]) < 1e-3
    assert match.loc["ssb0", "ours"] == pytest.approx(published["SSB_Virgin"], rel=0.01)
    assert match.loc["ssb_unfished", "ours"] == pytest.approx(published["SSB_unfished"], rel=0.01)
    assert match.loc["msy", "ours"] == pytest.approx(published["Dead_Catch_MSY"], rel=0.01)


def test_a_real_runs_draws_have_its_standard_errors(reference, tmp_path):
    import_assessment(reference("ss3_bothnian_herring"), out=tmp_path / "stock")
    text = gzip.decompress((reference("ss3_bothnian_herring") / "Report.sso.gz").read_bytes()).decode()
    with mse.condition(tmp_path / "stock", out=tmp_path, jobs=1) as results:
        draws, notices = results.dataset("draws").load(), results.notices
    last = draws.isel(year=-1)
    found = {"SSB_Virgin": last["ssb0"], f"SSB_{last['year'].item()}": last["ssb"]}
    found |= {
        f"Recr_{last['year'].item()}": last["recruitment"],
        f"Bratio_{last['year'].item()}": last["ssb"] / last["ssb0"],
    }
    for label, values in found.items():
        value, error = map(float, re.search(rf"^ *{label} (\S+) (\S+)", text, re.MULTILINE).groups())
        assert (values.std() / values.mean()).item() == pytest.approx(error / value, rel=3 / np.sqrt(400)), label
    assert any("approximate" in notice for notice in notices)
    assert not any("first_numbers" in notice for notice in notices)


@pytest.mark.parametrize(
    "features",
    [
        {"old": True, "sexes": 2},
        {"old": True, "seasons": 4, "born": (1, 3), "month": 4, "pope": True},
        {"sexes": 2, "seasons": 2, "born": (0, 1), "month": 3, "discards": True},
        {"pope": True, "discards": True},
        {"first_age": 1, "month": 7, "counted": 0.5},
        {"rising_m": True, "seasons": 2},
    ],
    ids=str,
)
def test_a_simulated_run_is_recovered(tmp_path, features):
    text, truth = simulated_report(**features)
    imported = import_assessment(write(tmp_path / "run", text), out=tmp_path / "out")
    with mse.condition(tmp_path / "out", out=tmp_path / "fit") as results:
        np.testing.assert_allclose(results.dataset("history")["ssb"].values.ravel(), truth["ssb"], rtol=1e-4)
        if "rising_m" not in features:
            assert results.cells()["ssb0"].iloc[0] == pytest.approx(truth["ssb0"], rel=1e-4)
    assert any("dead catch" in notice for notice in imported.notices) == ("discards" in features)
    assert not any("left out" in notice for notice in imported.notices)


def test_a_folder_of_runs_is_an_axis_whose_levels_keep_their_own_fleets(tmp_path):
    write(tmp_path / "runs" / "h0.7", simulated_report()[0])
    other = simulated_report(fleets=("seine",), survey="aerial", sexes=2)[0]
    (write(tmp_path / "runs" / "網", "", "starter.ss") / "REPORT.SSO.gz").write_bytes(
        gzip.compress(other.replace("\n", "\r\n").replace("Simulated", "模擬").encode("cp932"))
    )
    match = import_assessment(tmp_path / "runs", out=tmp_path / "out").match
    assert set(match["model"]) == {"h0.7", "網"}
    assert match["difference"].abs().max() < 1e-4
    scenario = YAML(typ="safe").load(tmp_path / "out" / "scenario.yaml")
    levels = scenario["grid"]["run"]["levels"].values()
    assert [[*level["fleets"], *level["indices"]] for level in levels] == [
        ["trawl", "line", "survey"],
        ["seine", "aerial"],
    ]
    assert not {"fleets", "indices"} & set(scenario["operating_model"])

    (tmp_path / "runs" / "failed").mkdir()
    with pytest.raises(InputError, match=r"failed: has no Report\.sso"):
        stock_synthesis.convert(tmp_path / "runs")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n1 2005 TIME", "\n2 2005 TIME", "2 areas"),
        ("Platoon\n1 1 1 1 1", "Platoon\n1 2 1 1 1", "2 growth patterns"),
        ("Platoon\n1 1 1 1 1", "Platoon\n1 1 1 1 2", "2 platoons"),
        ("FracFemale_GP_1", "Herm_Infl_age", "hermaphroditism"),
        ("Function: 3", "Function: 7", "survivorship"),
        ("SR_sigmaR 0.4", "SR_sigmaR 0.4\n5 SR_LN(R0)_BLK1add_2005 0.2", "time-varying stock-recruit"),
        ("SR_BH_steep 0.7", "SR_BH_steep 0.3", "not on one curve"),
        ("2 1 1 1 0 line", "2 4 1 1 0 line", r"a predator \(line\)"),
        ("#V3.30", "#V3.11", "version of Stock Synthesis is 3.11"),
        ("2003 1 B TIME ", "2003 1 B TIME -nan ", r"line \d+: '-nan' is not a number"),
        ("Asel2 1 2004 1 1", "Asel 1 2004 1 1", "missing from Asel2 of trawl in AGE_SELEX for 2004"),
    ],
)
def test_what_cannot_be_imported_is_refused_by_name(tmp_path, old, new, message):
    text = simulated_report(sexes=2)[0]
    assert old in text
    with pytest.raises(InputError, match=message):
        stock_synthesis.convert(write(tmp_path, text.replace(old, new)))


def test_a_file_cut_anywhere_is_refused(tmp_path):
    text = simulated_report()[0]
    for end in range(0, text.index("Dynamic_Bzero"), 997):
        with pytest.raises(InputError, match=r"Report\.sso"):
            stock_synthesis.convert(write(tmp_path, text[:end]))
    (tmp_path / "Report.sso").write_bytes(gzip.compress(text.encode())[:500])
    with pytest.raises(InputError, match="cannot be read"):
        stock_synthesis.convert(tmp_path)


def test_only_its_own_files_are_recognised(tmp_path):
    assert not stock_synthesis.recognises(write(tmp_path, "year,catch\n", "catch.csv"))
    assert not stock_synthesis.recognises(tmp_path / "catch.csv")
    assert stock_synthesis.recognises(write(tmp_path, simulated_report()[0], "base.txt") / "base.txt")
