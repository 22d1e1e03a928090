"""Lowestoft and frasyr imports, against a stock simulated here and against frasyr's own results."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from ruamel.yaml import YAML

import mse
from mse.errors import InputError
from mse.importing import frasyr, lowestoft
from mse.importing.importer import import_assessment
from mse.importing.lowestoft_files import read_values
from tests.scenarios import changed

YEARS = range(2001, 2016)
M, WEIGHT, MATURITY = 0.2, np.array([0.2, 0.6, 1.1, 1.5, 1.9]), np.array([0, 0.4, 0.9, 1, 1])
F = np.outer(np.linspace(0.3, 0.7, 15), [0.2, 0.6, 0.9, 1, 1])
N = np.tile([1000.0, 700, 450, 250, 300], (15, 1))
N[:, 0] *= np.random.default_rng(1).lognormal(0, 0.4, 15)
for _year in range(14):
    _left = N[_year] * np.exp(-M - F[_year])
    N[_year + 1, 1:] = [*_left[:3], _left[3:].sum()]
CATCH = N * F / (F + M) * -np.expm1(-F - M)
SSB = (N * np.exp(-0.25 * F - 0.4 * M) * WEIGHT * MATURITY).sum(axis=1)
SAM = ["la.dat", "cn.dat", "cw.dat", "sw.dat", "nm.dat", "mo.dat", "pf.dat", "pm.dat", "survey.dat"]
ICES = [
    "CATON.TXT",
    "CANUM.TXT",
    "WECA.TXT",
    "WEST.TXT",
    "NATMOR.TXT",
    "MATPROP.TXT",
    "FPROP.TXT",
    "MPROP.TXT",
    "FLEET",
]
PLAIN = [f"file{number}.vpa" for number in range(9)]


def rows(values, width=99):
    lines = [row[start : start + width] for row in np.atleast_2d(values) for start in range(0, len(row), width)]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def values_file(code, layout, values, width=99):
    return f"Simulated, Bløden\n1 {code}\n2001\t2015\n1 5\n{layout}\n{rows(values, width)}"


def write_set(folder, names=SAM, *, catch=CATCH, code=None, index=False):
    effort = np.linspace(1, 3, 15)[:, None]
    noise = np.random.default_rng(2).lognormal(0, 1e-6, (15, 6))
    seen = N * np.exp(-(F + M) * 0.6) * [0.1, 0.2, 0.3, 0.3, 0.3] * effort * noise[:, :5]
    seen[3, 0], seen[4, 1] = -1, 0
    by_age = np.column_stack([effort, seen[:, :4], seen[:, 4] * 0.7, seen[:, 4] * 0.3])
    tuning = (
        f"Simulated\n102\nTrawl survey\n2001 2015\n1 1 0.5 0.7\n1 6\n{rows(by_age, 4)}"
        f"Eggs\n2001 2015\n1 1 0.25 0.25\n-1 -1\n{rows(np.column_stack([np.ones(15), SSB * noise[:, 5]]))}"
    )
    parts = [(5, (CATCH @ WEIGHT * 1.1)[:, None]), (1, catch), (2, WEIGHT * 1.1), (2, WEIGHT), (3, M), (2, MATURITY)]
    parts += [(3, 0.25), (3, 0.4)]
    texts = [values_file(code or place, *part, width=3) for place, part in enumerate(parts, 1)]
    folder.mkdir()
    for name, text in zip(names, [*texts, tuning], strict=True):
        (folder / name).write_bytes(text.replace("\n", "\r\n").encode("latin-1") + b"\x1a")
    if index:
        (folder / "stock.idx").write_text("Simulated\n1\n" + "".join(f"C:\\VPA\\{name.upper()}\n" for name in names))
    return folder


def fitted(folder, changes=None):
    yaml, path = YAML(typ="safe"), folder / "scenario.yaml"
    changes = {"conditioning.draws": 0, "conditioning.peels": 0, **(changes or {})}
    yaml.dump(changed(yaml.load(path), {f"operating_model.{key}": value for key, value in changes.items()}), path)
    with mse.condition(folder, out=folder, jobs=1) as results:
        return [results.dataset(group).isel(cell=0).load() for group in ("history", "diagnostics/stock")]


def test_lowestoft_recovers_a_simulated_stock(tmp_path):
    import_assessment(write_set(tmp_path / "set"), out=tmp_path / "out")
    history, stock = fitted(tmp_path / "out")
    assert_allclose(stock.numbers, N, rtol=1e-4)
    assert_allclose(history.ssb, SSB, rtol=1e-4)
    assert_allclose(history.catch.values.ravel(), CATCH @ WEIGHT * 1.1)
    model = YAML(typ="safe").load(tmp_path / "out" / "scenario.yaml")["operating_model"]
    seen = model["indices"]["Trawl_survey_biomass"]["selectivity"]["ages"]
    assert_allclose(list(seen.values()), [1 / 3, 2 / 3, 1, 1, 1], rtol=1e-3)


@pytest.mark.parametrize(
    ("names", "code", "index"), [(ICES, 2, False), (PLAIN, None, False), (PLAIN, None, True), (PLAIN, 2, True)]
)
def test_files_are_known_by_name_code_or_place(tmp_path, names, code, index):
    expected = lowestoft.convert(write_set(tmp_path / "sam"))
    folder = write_set(tmp_path / "set", names, code=code, index=index)
    for path in (folder, folder / ("stock.idx" if index else names[1])):
        assert lowestoft.recognises(path)
        assert not frasyr.recognises(path)
        for name, table in lowestoft.convert(path).tables.items():
            pd.testing.assert_frame_equal(table, expected.tables[name])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(layout=st.sampled_from([1, 2, 3, 5]), width=st.integers(1, 20), flat=st.booleans())
def test_every_layout_may_be_wrapped(tmp_path_factory, layout, width, flat):
    values = {1: CATCH, 2: CATCH[:1], 3: CATCH[:1, :1], 5: CATCH[:, :1]}[layout]
    path = tmp_path_factory.mktemp("layout") / "cn.dat"
    path.write_text(values_file(2, layout, values.ravel() if flat else values, width), encoding="utf-8")
    assert_allclose(read_values(path)[0], np.broadcast_to(values, CATCH.shape))


def test_gaps_and_zeros_are_stated(tmp_path):
    catch = CATCH.copy()
    catch[2], catch[8, 4], catch[6, 0] = -1, 0, 0
    converted = lowestoft.convert(write_set(tmp_path / "set", catch=catch))
    numbers = converted.tables["catch_at_age.csv"].set_index(["year", "age"]).number
    assert numbers.index[0] == (2004, 1)
    assert numbers[2007, 1] == 0
    assert numbers[2009, 5] == pytest.approx(np.delete(CATCH[3:, 4], 5).min() / 2)
    for words in ("starts in 2004", "stands in at age 5 in 2009", "the zero in 2005"):
        assert words in " ".join(converted.notices)


def test_discards_are_added_to_landings(tmp_path):
    folder = write_set(tmp_path / "set", catch=CATCH * 0.75)
    (folder / "a.txt").write_text(values_file(22, 1, CATCH * 0.25), encoding="utf-8")
    (folder / "b.txt").write_text(values_file(23, 2, WEIGHT * 0.3), encoding="utf-8")
    converted = lowestoft.convert(folder)
    assert_allclose(converted.tables["catch_at_age.csv"].number, CATCH.ravel())
    assert_allclose(converted.tables["biology.csv"].catch_weight[:5], WEIGHT * 0.9)
    assert "Discards, 25%" in " ".join(converted.notices)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("cn.dat", lambda text: text[: len(text) // 2], r"cn.dat, line \d+: the file ends before"),
        ("cn.dat", lambda text: text.replace(b"2015", b"2014", 1), r"cn.dat, line 34: there are more values"),
        ("cn.dat", lambda text: text[:20], "cn.dat: has no Lowestoft header"),
        ("nm.dat", lambda text: text.replace(b"\n3\r", b"\n4\r"), "nm.dat, line 5: layout code 4"),
        ("sw.dat", lambda text: text.replace(b"0.6", b"0.6x"), "sw.dat, line 6: expected"),
        ("sw.dat", lambda text: text.replace(b"0.6", b"-1"), "sw.dat: there is no value for age 2"),
        ("survey.dat", lambda text: text[: text.index(b"Eggs")], "ends after 1 of 2 surveys"),
        ("survey.dat", lambda text: text.replace(b"0.5 0.7", b"6 8"), "line 5: .* fractions of the year"),
    ],
)
def test_damaged_files_are_refused(tmp_path, name, damage, message):
    path = write_set(tmp_path / "set") / name
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        lowestoft.convert(path.parent)


@pytest.mark.parametrize(("stock", "first"), [("cod", 1963), ("herring", 1980)])
def test_north_sea_stocks_are_tuned_and_near_sam(tmp_path, reference, stock, first):
    """SAM is another model, so this catches only gross faults, such as of units."""
    folder = reference(f"lowestoft_north_sea_{stock}")
    assert "tuned at every age" in str(import_assessment(folder, out=tmp_path))
    ssb = fitted(tmp_path)[0].ssb.to_series()
    assert list(ssb.index) == list(range(first, 2015))
    ratio = ssb / pd.read_csv(folder / "reference_sam_summary.csv", index_col="year").ssb
    assert 0.8 < ratio.median() < 1.25


def estimated_powers():
    ages = ["0-3", "0-3", "0", "0", "0-3", "0-3"]
    changes = {f"indices.index_{number}.selectivity": {"ages": {seen: 1}} for number, seen in enumerate(ages, 1)}
    return changes | {f"indices.index_{number}.power": "estimate" for number in range(1, 7)}


@pytest.mark.parametrize(
    ("file", "result", "changes"),
    [
        ("ex1_M.csv", "ex1_vout1", {}),
        (
            "ex1_caa.csv",
            "ex1_vout2",
            {"conditioning.equation": "baranov", "conditioning.terminal": "fixed_selectivity"},
        ),
        ("ex2_waa.csv", "stored_ex2", {"conditioning.terminal_years": 2}),
        ("all_dummy_data_estb.csv", "stored_estb_tuned", {"conditioning.terminal": "free", **estimated_powers()}),
    ],
)
def test_frasyr_results(tmp_path, reference, file, result, changes):
    folder = reference("frasyr")
    if result == "ex1_vout2":
        untuned = pd.read_csv(folder / "reference_ex1_vout1.csv")
        changes = changes | {"conditioning.terminal_selectivity": untuned.faa[untuned.year == 2000].tolist()}
    import_assessment(folder / file, out=tmp_path)
    history, stock = fitted(tmp_path, changes)
    expected = pd.read_csv(folder / f"reference_{result}.csv").set_index(["year", "age"]).to_xarray()
    assert_allclose(stock.numbers, expected.naa, rtol=1e-4)
    assert_allclose(stock.f_at_age, expected.faa, rtol=1e-4)
    assert_allclose(history.ssb, expected.ssb.sum("age"), rtol=1e-4)


def write_tables(folder, pattern, catch=CATCH):
    for kind, values in {"caa": catch, "waa": WEIGHT, "maa": MATURITY}.items():
        ages = ["1歳", "2歳", "3歳", "4歳", "５歳以上"]
        table = pd.DataFrame(np.broadcast_to(values, CATCH.shape).T, ages, [f"{year}年" for year in YEARS])
        table.to_csv(folder / pattern.format(kind), encoding="cp932", lineterminator="\r\n")
    return folder / pattern.format("caa")


def test_frasyr_sets_in_shift_jis(tmp_path):
    write_tables(tmp_path, "north_{}.csv")
    converted = frasyr.convert(write_tables(tmp_path, "{}2015.CSV", CATCH * 2))
    assert_allclose(converted.tables["catch_at_age.csv"].number, 2 * CATCH.ravel())
    assert "no table of M, so it is ASSUMED" in " ".join(converted.notices)
    with pytest.raises(InputError, match=r"several frasyr sets.*caa2015.CSV, north_caa.csv"):
        import_assessment(tmp_path, out=tmp_path / "out")


def test_frasyr_refusals(tmp_path):
    catch = CATCH.copy()
    catch[:3, -1] = np.nan
    with pytest.raises(InputError, match="plus group that changes age"):
        frasyr.convert(write_tables(tmp_path, "{}.csv", catch))
    with pytest.raises(InputError, match=r"caa.csv, line 2: .* is negative"):
        frasyr.convert(write_tables(tmp_path, "{}.csv", -CATCH))
    (tmp_path / "waa.csv").unlink()
    (tmp_path / "caa.csv").write_text("age,2001\n1,5\n")
    with pytest.raises(InputError, match="no 'waa' table"):
        frasyr.convert(tmp_path)
