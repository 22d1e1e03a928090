"""A table answers alike, whatever it has been asked before."""

import pytest
from hypothesis import given, strategies as st

import mse
from mse.tables import parse_table
from operating_models.errors import InputError
from tests.scenarios import write_scenario

FILES = (
    b"year,1,2\n2001,5,6\n2002,7,8\n",
    b"year,age_1,age_2\n2001,5,6\n",
    b"age,2001,2002\n1,5,6\n",
    b"age,weight\n1,5\n",
)
NAMES = st.sampled_from(["year", "age", "length", "weight", "number", "age_1"])
QUESTIONS = st.tuples(st.none() | NAMES, st.sampled_from(["has", "text", "numbers", "whole"]), NAMES)


def answer(table, holding, question, column):
    try:
        return repr(getattr(table if holding is None else table.holding(holding), question)(column))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("content", FILES)
@given(questions=st.lists(QUESTIONS, min_size=2, max_size=12))
def test_reading_changes_no_later_answer(content, questions):
    shared = parse_table(content, "t.csv")
    for question in questions:
        assert answer(shared, *question) == answer(parse_table(content, "t.csv"), *question)
    assert shared == parse_table(content, "t.csv")


def test_a_wide_table_holds_what_it_is_read_for():
    table = parse_table(FILES[1], "t.csv")
    assert table.holding("weight").numbers("weight").tolist() == [5, 6]
    assert table.holding("number").whole("age") == (1, 2)
    assert table.holding("age_2").numbers("age_2").tolist() == [6]
    with pytest.raises(InputError, match="no column 'maturity'"):
        table.holding("weight").numbers("maturity")


@pytest.mark.parametrize(
    "changes",
    [
        {"operating_model.spawning_weight": "ripe"},
        {"grid": {"weights": {"set": "weight", "levels": ["light", "heavy"]}}},
    ],
    ids=["in one cell", "in two cells"],
)
def test_one_wide_table_cannot_stand_for_two_quantities(changes, tmp_path):
    ages = ",".join(map(str, range(13)))
    files = {"wide.csv": f"year,{ages}\n" + "".join(f"{year},{ages}\n" for year in range(2001, 2021))}
    one = {"data.biology": "wide.csv", "operating_model.weight": "light"}
    assert mse.check(write_scenario(tmp_path, one, files)).cells == 1
    with pytest.raises(InputError, match=r"wide.csv, header: there is no column '(ripe|heavy)'"):
        mse.check(write_scenario(tmp_path, one | changes, files))
