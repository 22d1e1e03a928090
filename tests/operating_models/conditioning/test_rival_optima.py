"""Two surveys that tell opposite stories, each with an estimated sd, give a fit two optima. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

from tests.invariance.studies import MATURITY, YEARS, conditioned_by
from tests.operating_models.conditioning.test_draws_of_other_methods import FIT, condition

WOBBLE = np.cos(2.5 * np.arange(len(YEARS)))


def vpa_stories(folder):
    """The SSB that the same catches imply, if the last year's F was high and if it was low."""
    study = conditioned_by("vpa", noise=0)
    study = study.but({f"{FIT}.draws": 0, "operating_model.indices.survey.selectivity": MATURITY.tolist()})
    fixed = (condition(study.but({f"{FIT}.terminal_f": f}), folder / str(f))[1] for f in (0.8, 0.05))
    return study, *(history["ssb"].values[0] for history in fixed)


def production_stories(folder):
    """A small and a large stock that yield the same catches."""
    study = conditioned_by("production").but({f"{FIT}.parameters": {"r": 0.3, "process sd": 0}})
    stocks = [capacity := np.array([720.0, 3000.0])]
    for catch in study.tables["catch"].groupby("year")["catch"].sum()[:-1]:
        stocks.append(stocks[-1] + 0.3 * stocks[-1] * (1 - stocks[-1] / capacity) - catch)
    return study, *np.transpose(stocks)


@pytest.mark.parametrize("stories", [vpa_stories, production_stories])
@pytest.mark.parametrize("errors", [(0.03, 0.05), (0.05, 0.03)])
def test_the_more_precise_survey_wins_and_the_other_story_is_told(stories, errors, tmp_path):
    study, *stocks = stories(tmp_path)
    surveys = {name: stock * np.exp(sd * WOBBLE) for name, stock, sd in zip("ab", stocks, errors, strict=True)}
    indices = dict.fromkeys(surveys, study.model["indices"]["survey"])
    study = study.but({"operating_model.indices": indices}, index=pd.DataFrame({"year": YEARS, **surveys}))
    _, history, notices = condition(study, tmp_path)
    fitted = (history["ssb"][0, -1] / history["ssb"][0, 0]).item()
    assert np.argmin([abs(np.log(fitted * stock[0] / stock[-1])) for stock in stocks]) == np.argmin(errors)
    (told,) = (notice for notice in notices if "two optima" in notice)
    assert stories is production_stories or f"is {len(YEARS) * np.log(5 / 3):.0f} higher" in told


@pytest.mark.parametrize("stories", [vpa_stories, production_stories])
def test_one_survey_has_no_rival(stories, tmp_path):
    assert not any("two optima" in notice for notice in condition(stories(tmp_path)[0], tmp_path)[2])
