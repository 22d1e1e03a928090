"""Whatever binds or fails is on the record, and beside the verdict if it can change it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.views.terminal import print_comparison
from tests.cases.reading import told, values
from tests.invariance.studies import conditioned_by
from tests.scenarios import example, write_scenario


def test_effort_that_the_ceiling_cuts_is_a_shortfall(run):
    results = run("effort_at_ceiling")
    assert values(results)[:, "Shortfall"].tolist() == [0, 1, 1]
    assert told(results.verdict_notices, r"rest on max_f.*x8 \(100%\); x16") == 1


@pytest.mark.parametrize("method", ["production", "daily"])
def test_so_it_is_in_other_dynamics(method):
    procedures = {f"x{effort}": {"rule": "constant_effort", "effort": effort} for effort in (0.5, 100)}
    shortfall = conditioned_by(method).but({"procedures": procedures}).run()[0].shortfall
    assert not shortfall[0].any()
    assert shortfall[1].all()


def test_effort_after_a_moratorium(run):
    results = run("effort_after_closure")
    assert values(results)["Reopen", "Closure"] == 1
    assert told(results.verdict_notices, "Reopen.*effort_years") == 1
    reopened = run("effort_after_closure", {"operating_model.effort_years": "2008-2010"})
    before = reopened.dataset("history").f.sel(year=slice(2008, 2010)).mean()
    assert_allclose(reopened.dataset("projection").f, before)
    assert not reopened.notices


def test_a_tac_that_starts_from_a_moratorium_is_told(case):
    changes = {"procedures": {"Mean": {"rule": "mean_catch"}}}
    assert told(mse.check(case("effort_after_closure", changes)).verdict_notices, "initial_tac") == 1


def test_a_die_off_does_not_set_the_reference_points(run):
    results = run("die_off")
    assert results.cells().msy.item() == pytest.approx(270.8, abs=0.1)
    assert not results.notices


def test_biology_that_changes_only_in_the_future_is_told_with_both_figures(run):
    future = run("die_off", {"operating_model.natural_mortality.multiplier": {"2030-": 1.5}})
    lasting = run("die_off", {"operating_model.natural_mortality.multiplier": {"2020-": 1.5}})
    assert told(future.verdict_notices, f"MSY 270.8.*MSY {lasting.cells().msy.item():.4g}") == 1
    assert not told(lasting.verdict_notices, "reference points")


@pytest.mark.parametrize("years", [("2000", "2070"), ("2000", "2035-"), tuple(map(str, range(2000, 2071, 10)))])
def test_die_offs_that_recur_do_not_set_them_either(run, years):
    results = run("die_off", {"operating_model.natural_mortality.multiplier": dict.fromkeys(years, 2)})
    assert results.cells().msy.item() == pytest.approx(270.8, abs=0.1)
    assert told(results.verdict_notices, "reference points of past biology") == ("2035-" in years)


def test_an_f_beyond_the_ceiling_is_a_shortfall_under_the_shortcut_too(run):
    results = run("shortcut_short_lived", {"procedures.Fmsy.f_multiplier": 3})
    assert told(results.verdict_notices, r"rest on max_f.*Fmsy \(100%\)\.$") == 1


def test_limits_on_effort_start_from_the_effort_in_force(case, opened):
    catch = "year,catch\n" + "".join(f"{year},{200 if year < 2011 else 60}\n" for year in range(1991, 2021))
    changes = {"operating_model.effort_years": "2001-2010", "procedures.Reopen.limits": {"max_change": 0.1}}
    path = case("effort_after_closure", changes, files={"catch.csv": catch})
    results = opened(mse.run(path, out=path.parent, report=False))
    first = results.dataset("projection").isel(procedure=0, replicate=0, year=0)
    assert first.f.item() == pytest.approx(1.1 * results.dataset("history").f[0, -3:].mean().item())
    assert mse.advise(path).steps["value"].iloc[-1] == pytest.approx(first.effort.item())


def test_a_moratorium_with_some_bycatch_is_told(case):
    rows = (
        f"{y},{fleet},{c}\n"
        for y in range(1991, 2021)
        for fleet, c in zip("ab", (150, 1) if y < 2017 else (0.01, 0.2), strict=True)
    )
    notices = mse.check(
        case("limit_moves_quota", files={"catch.csv": "year,fleet,catch\n" + "".join(rows)})
    ).verdict_notices
    assert [told(notices, one) for one in ("Set each fleet's share", "last catch, 0.21.*initial_tac")] == [1, 1]


def test_a_die_off_in_the_first_year_is_told(run):
    results = run("die_off", {"operating_model.natural_mortality.multiplier": {"1991": 1.6}})
    assert told(results.verdict_notices, "have the biology of 1991") == 1


def ratio(data):
    return data.latest("survey", 3) / data.baseline("survey", 3)[:, None]


def remembering(data):
    return 80 * data.state.setdefault("first", ratio(data).max(axis=1)) * ratio(data)[:, -1]


@pytest.mark.parametrize(
    ("rule", "mixes"),
    [
        (lambda data: 80 * ratio(data).mean(), True),
        (lambda data: 80 * ratio(data)[0, -1], True),
        (lambda data: 80 * ratio(data)[-1].mean(), True),
        (lambda data: mse.Advice(effort=ratio(data)[:, -1] / ratio(data).max()), True),
        (lambda data: 80 * ratio(data).mean(axis=1), False),
        (lambda data: 80 + 0.01 * ratio(data).mean(), False),
        (remembering, False),
        (mse.per_replicate(lambda data: 80 * data.latest("survey", 3).mean() / data.baseline("survey", 3)), False),
    ],
)
def test_a_rule_that_mixes_replicates_is_found(tmp_path, opened, rule, mixes):
    results = opened(mse.run(write_scenario(tmp_path), out=tmp_path, procedures={"Ours": rule}, report=False))
    assert told(results.verdict_notices, "'Ours'.*mixes replicates") == mixes


def test_asking_again_does_not_disturb_a_rule(tmp_path, opened):
    sizes = []
    opened(
        mse.run(
            write_scenario(tmp_path),
            out=tmp_path,
            report=False,
            procedures={"Ours": lambda data: sizes.append(len(data.catch)) or 80},
        )
    )
    assert sizes == [40] * 15


def test_failed_advice_has_a_reason_and_no_tac(case, opened):
    path = case("failed_advice")
    text = str(mse.advise(path))
    assert "FAILED, because the indices had too few values" in text
    assert "TAC for" not in text
    failures = opened(mse.run(path, out=path.parent, report=False)).dataset("failures").failed_decisions.to_series()
    assert failures.to_dict() == {("P", "the indices had too few values to fit: one index needs 4"): 20}


def test_a_rule_that_lacks_data_or_gives_its_own_reason(case):
    rules = (
        "import mse\ndef own(data):\n    return mse.Advice(1, failed=True, reasons={'no boat': True, 'never': False})"
    )
    changes = {"procedures": {"Trend": {"rule": "trend"}, "Own": {"rule": "rules.py:own"}}}
    notices = mse.advise(case("failed_advice", changes, files={"rules.py": rules})).notices["notice"].tolist()
    assert notices == ["FAILED, because cpue had fewer than 5 values.", "FAILED, because no boat."]


@pytest.mark.parametrize(
    ("file", "changes", "pattern"),
    [
        ("scenario.yaml", {}, None),
        ("scenario.yaml", {"operating_model.indices.cpue.lag": 1, "operating_model.indices.cpue.column": "cpue"}, None),
        (
            "scenario.yaml",
            {"operating_model.natural_mortality": 0.2, "operating_model.indices.cpue.years": "2000-"},
            None,
        ),
        ("lag4.yaml", {}, "lag is 4"),
        ("cut.yaml", {}, "no longer has 2000-2007"),
        ("scenario.yaml", {"operating_model.indices.cpue.column": "other"}, "column is other"),
        ("scenario.yaml", {"operating_model.catch_observation.lag": 3}, "lag is 3"),
        ("scenario.yaml", {"operating_model.weight": [1] * 8}, "catch of .* has been revised"),
    ],
)
def test_advice_on_other_data_is_not_as_tested(run, case, file, changes, pattern):
    advice = mse.advise(case("advice_not_as_tested", changes, file), results=run("advice_not_as_tested"), year=2015)
    assert told(advice.notices["notice"], f"NOT AS TESTED.*{pattern or ''}") == bool(pattern)


def test_risks_that_rest_on_the_ceiling_say_so_beside_the_verdict(tmp_path, opened, capsys):
    base, files = example("takabe")
    steps = {f"{tac} t": {"rule": "constant_catch", "tac": tac} for tac in (40, 41, 80, 85)}
    changes = {"grid": None, "robustness": None, "replicates": 300, "procedures": steps}
    results = opened(mse.run(write_scenario(tmp_path, changes, files, base), out=tmp_path))
    (notice,) = (one for one in results.verdict_notices if "rest on max_f" in one)
    assert "80 t" in notice and "40 t" not in notice  # noqa: PT018
    assert told(results.notices, "in under 1% of years for 40 t, 41 t") == 1
    print_comparison(results)
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.index("Objectives met") < printed.index(notice) < printed.index("Routine notices:")
    assert printed.count("F ceiling often") == 1
    page = results.path.with_suffix(".html").read_text(encoding="utf-8")
    assert page.index('id="verdict"') < page.index("rest on max_f") < page.index('id="table"')
    assert np.isin(results.verdict_notices, results.notices).all()
