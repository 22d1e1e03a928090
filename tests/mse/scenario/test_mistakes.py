"""What a user is told about faulty tables, oversized scenarios and files that hide our packages."""

import re
import subprocess
import sys

import pytest

import mse
from tests.scenarios import SMALL_CATCH, example, write_scenario

YEARS = range(2001, 2021)
# 10 ages x 5,000 fish x 2 kg is the 100 t of SMALL_CATCH.
NUMBERS = "year,age,number\n" + "".join(f"{year},{age},5000\n" for year in YEARS for age in range(1, 11))
INDEX = "year,survey\n" + "".join(f"{year},{2030 - year}\n" for year in YEARS)
FILES = {"numbers.csv": NUMBERS, "index.csv": INDEX}
BOTH = {
    "data.catch_at_age": "numbers.csv",
    "data.indices": "index.csv",
    "operating_model.weight": 2,
    "operating_model.ages": "1-10",
    "operating_model.indices": {"survey": {}},
}
METHODS = {
    "stated": {},
    "vpa": {"operating_model.conditioning": {"method": "vpa"}},
    "catch_at_age": {
        "operating_model.conditioning": {"method": "catch_at_age"},
        "operating_model.fleets.trawl.sample_size": 50,
    },
    "delay_difference": {
        "operating_model": {
            "conditioning": {"method": "delay_difference", "winf": 2, "k": 3, "recruit_age": 1},
            "natural_mortality": 0.25,
            "recruitment": {"steepness": 0.75},
            "indices": {"survey": {}},
        }
    },
}


def problems(folder):
    with pytest.raises(mse.InputError) as caught:
        mse.check(folder)
    return caught.value.problems


def assert_each_once(found, *patterns):
    assert [sum(bool(re.search(pattern, one)) for one in found) for pattern in patterns] == [1] * len(patterns), found
    assert len(found) == len(patterns), found


@pytest.mark.parametrize("method", ["stated", "vpa", "catch_at_age"])
def test_faults_of_every_kind_in_every_table_come_together(tmp_path, method):
    files = {
        "catch.csv": SMALL_CATCH.replace("2003,100", "2003,-100").replace("2010,100\n", "") + "2020,100\n",
        "numbers.csv": NUMBERS.replace("2001,2,5000", "2001,2,-1") + "2001,1,5000\n",
        "index.csv": INDEX.replace("2002,28", "2002,2B") + "2001,3\n",
        "biology.csv": "age,mature\n1,-1\n1,0\n" + "".join(f"{age},1\n" for age in range(3, 11)),
    }
    changes = {"data.biology": "biology.csv", "operating_model.maturity": "mature", "units.weight": "g"}
    found = problems(write_scenario(tmp_path, BOTH | METHODS[method] | changes, files))
    assert_each_once(
        found,
        r"catch\.csv, line 4: catch '-100' is negative",
        r"catch\.csv, line 21: year 2020 is also on line 20",
        r"catch\.csv: there is no row for 2010\. Add it near line 10",
        r"numbers\.csv, line 3: number '-1' is negative",
        r"numbers\.csv, line 202: year 2001, age 1 is also on line 2",
        r"index\.csv, line 3: survey '2B' is not a number",
        r"index\.csv, line 22: year 2001 is also on line 2",
        r"biology\.csv, line 2: mature '-1' is negative",
        r"biology\.csv, line 3: age 1 is also on line 2",
        r"biology\.csv: there is no row for age 2",
        r"scenario\.yaml, line \d+: units look wrong",
    )


def test_gaps_in_years_and_ages_come_with_a_missing_file(tmp_path):
    numbers = re.sub(r"2005,\d+,5000\n|2007,4,5000\n", "", NUMBERS)
    found = problems(write_scenario(tmp_path, BOTH | METHODS["vpa"], {"numbers.csv": numbers}))
    assert_each_once(found, "no row for 2005", "no row for age 4 in 2007", r"index\.csv: there is no such file")


@pytest.mark.parametrize("method", METHODS)
def test_units_off_by_a_thousand_are_refused_and_right_ones_are_not(tmp_path, method):
    changes = BOTH | METHODS[method]
    assert not any("times" in notice for notice in mse.check(write_scenario(tmp_path, changes, FILES)).notices)
    found = problems(write_scenario(tmp_path, changes | {"units.numbers": 1000}, FILES))
    assert_each_once(found, r"units look wrong: catches in .*catch\.csv, lines 2-21, are 0\.001\d* times the numbers")


def test_the_daily_model_tells_all_its_faults_and_checks_its_units(tmp_path):
    base, files = example("lobster")
    for name in ("days.csv", "daily_catch.csv"):
        files[name] += files[name].splitlines()[-1] + "\n"
    files["catch.csv"] = "year,catch\n" + "".join(f"{year},3000\n" for year in range(1985, 2000))  # in kg
    changes = {"data.catch": "catch.csv", "grid": None, "robustness": None}
    found = problems(write_scenario(tmp_path, changes, files, base))
    assert_each_once(found, r"days\.csv, line \d+.*repeats", r"daily_catch\.csv, line \d+.*repeats", "units look wrong")


def test_a_flood_of_one_fault_does_not_hide_another(tmp_path):
    files = {"numbers.csv": NUMBERS.replace(",5000", ",-5000"), "index.csv": INDEX + "2001,3\n"}
    message = str(mse.InputError(*problems(write_scenario(tmp_path, BOTH | METHODS["vpa"], files))))
    assert "index.csv, line 22" in message
    assert message.endswith("... and 161 more.")


def test_a_fault_in_the_last_level_of_a_faulty_grid_is_told(tmp_path):
    grid = {
        "catch": {"set": "data.catch", "levels": ["catch.csv", "other.csv"]},
        "M": {"set": "natural_mortality", "levels": [0.1 + n / 1000 for n in range(50)]},
    }
    files = {"catch.csv": SMALL_CATCH + "2020,1\n", "other.csv": SMALL_CATCH + "2021,-1\n"}
    assert_each_once(
        problems(write_scenario(tmp_path, {"grid": grid}, files)), r"catch\.csv, line", r"other\.csv, line"
    )


def axes(*sizes):
    settings = ("natural_mortality", "max_f", "recruitment.sd")
    return {
        f"axis {n}": {"set": settings[n], "levels": [0.1 + level / 1000 for level in range(size)]}
        for n, size in enumerate(sizes)
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": axes(30, 30, 30)}, "27,000 cells; the limit is 20,000"),
        ({"grid": axes(100, 100), "robustness": {f"t{n}": {} for n in range(10)}}, "t9 takes .* limit of 100,000"),
        ({"robustness": {f"t{n}": {} for n in range(1001)}}, "the limit is 1,000"),
        ({"replicates": 10**9}, "100000000"),
        ({"seed": 10**30}, "too large"),
        ({"management": {"first_year": 10**9, "last_year": 10**9 + 5}}, "9999"),
        ({"management.last_year": 5000}, "999 years"),
        ({"operating_model.ages": "0-999999999"}, "limit of 9999"),
        ({"operating_model.ages": "0-999"}, "at most 200"),
        ({"operating_model.recruitment.multiplier": {"0-999999999": 2}}, "limit of 9999"),
        ({"operating_model.fleets.trawl.selectivity": {"fit": "by_age", "blocks": {"0-99999": 1}}}, "limit of 9999"),
        ({"operating_model.seasons": [1] * 53}, "52"),
        ({"operating_model.conditioning.draws": 10**9}, "100000"),
        ({"statistics": {"C": {"statistic": "mean", "of": "catch", "years": "0-999999999"}}}, "limit of 9999"),
    ],
)
def test_settings_past_the_limits(tmp_path, changes, message):
    assert_each_once(problems(write_scenario(tmp_path, changes))[:1], rf"scenario\.yaml, line \d+.*{message}")


def bomb(seed, levels):
    return f"a0: &a0 {seed}\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(levels))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param(bomb("x", 12), "200,000 values", id="aliases"),
        pytest.param(bomb("x" * 50_000, 4), "200,000 values", id="aliases of long text"),
        pytest.param("a: &a [*a]", "30 levels", id="an alias of itself"),
        pytest.param("a: " + "[" * 40 + "]" * 40, "30 levels", id="nested"),
        pytest.param("- " * 100_000, "30 levels", id="nested past the stack"),
        pytest.param("#" * 500_001, "500,000", id="long"),
        pytest.param("", "empty", id="empty"),
        pytest.param("year,catch\n2001,1\n", "should be a mapping", id="a table"),
    ],
)
def test_files_that_are_not_scenarios(tmp_path, text, message):
    (tmp_path / "scenario.yaml").write_text(text)
    assert_each_once(problems(tmp_path), rf"scenario\.yaml.*{message}")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("rule = max", "must be a function written in Python"),
        ("def rule(data, gain, /): ...", "takes 'gain' only by position"),
        ("def rule(data): yield 1", "yields"),
        ("\ndef rule(data)", r"rules\.py, line 2: expected ':'"),
        ("\n\ncompile('a b', 'other', 'eval')", r"rules\.py, line 3: SyntaxError"),
    ],
)
def test_rule_files_that_cannot_work(tmp_path, source, message):
    folder = write_scenario(tmp_path, {"procedures": {"Mine": {"rule": "rules.py:rule"}}}, {"rules.py": source})
    assert_each_once(problems(folder), message)


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", ["procedures", "operating_models"])
def test_importing_beside_a_file_that_hides_a_package(tmp_path, name):
    written_later = python(tmp_path, "-c", f"import mse, importlib; open('{name}.py', 'w').close(); "
                           "importlib.invalidate_caches(); mse.run")  # fmt: skip
    for done in (written_later, python(tmp_path, "-c", "import mse")):
        assert f"{name}.py hides the package '{name}'" in done.stderr.splitlines()[-1]


def test_a_rule_in_procedures_py_fails_by_name_in_the_workers_of_python_m(tmp_path):
    rule = "import mse, multiprocessing as m\n\ndef rule(data):\n    raise ValueError(m.current_process().name)\n"
    changes = {"procedures": {"Mine": {"rule": "procedures.py:rule"}}, "replicates": 20_000}
    write_scenario(tmp_path, changes, {"procedures.py": rule, "operating_models.py": ""})
    done = python(tmp_path, "-m", "mse", "run", ".", "--jobs", "2", "--no-report")
    assert done.returncode == 1
    assert "Procedure 'Mine' failed in its advice for 2021: procedures.py, line 4: ValueError: Loky" in done.stderr
    assert "Traceback" not in done.stderr
