import patsy
import pytest
from hypothesis import given, strategies as st

from operating_models.tables.formula import parse_condition, parse_formula

TERMS = st.recursive(
    st.sampled_from("abcd"),
    lambda inner: st.tuples(inner, st.sampled_from("+*:/"), inner, st.sampled_from(["{}", "({})"])).map(
        lambda parts: parts[3].format(" ".join(parts[:3]))
    ),
    max_leaves=7,
)


@given(TERMS, st.sampled_from(["{}", "{} - a:b", "({} + e + f)**2", "{} - 1", "0 + {}"]))
def test_terms_expand_as_in_patsy(terms, frame):
    written = "y ~ " + frame.format(terms)
    expected = {
        frozenset(f.name() for f in term.factors) for term in patsy.ModelDesc.from_formula(written).rhs_termlist
    }
    formula = parse_formula(written)
    found = {frozenset(map(str, term)) for term in formula.terms}
    assert found | ({frozenset()} if formula.intercept else set()) == expected


@given(st.text("ab1 ~+-*/:^(),.`'<=", max_size=14))
def test_any_text_is_parsed_or_refused(written):
    for parse in (parse_formula, parse_condition):
        try:
            columns = parse(written).columns
        except ValueError:
            continue
        assert all(character in written + "_" for column in columns for character in column)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("y ~ year + print(1)", "not a known function"),
        ("y ~ year + I(depth.mean())", "needs a column or a number"),
        ("y ~ year + depth[0]", "cannot be read"),
        ("y ~ year + (1 | vessel)", "random effects"),
        ("y ~ year + depth^2", r"write I\(depth\^2\)"),
        ("y ~ year * offset(effort)", "offset cannot be in an interaction"),
        ("y ~ year + log(depth", "closing bracket"),
    ],
)
def test_only_known_notation_is_accepted(written, message):
    with pytest.raises(ValueError, match=message):
        parse_formula(written)
