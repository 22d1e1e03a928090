"""Reading the selectivity of each fleet and index, stated or to be fitted."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.description import SelectivityToFit
from operating_models.conditioning.age_model import AgeModel
from operating_models.errors import SettingError, spell_runs
from operating_models.inputs.at_age import AgeReader, read_selectivity
from operating_models.inputs.catches import fleet_settings
from operating_models.inputs.source import Source, needed, some_ages
from operating_models.settings.selectivity import FittedSelectivity


def read_selectivities(
    model: AgeModel, reader: AgeReader, sampled: Collection[int]
) -> Iterator[Floats | SelectivityToFit | None]:
    """Of the fleets and then the indices, of which those at the positions `sampled` have compositions."""
    source, fleets = model.source, reader.structure.fleets
    owners: list[tuple[str, str, Any]] = [("fleets", name, fleet_settings(source, name)) for name in fleets]
    owners += [("indices", name, index) for name, index in source.model.indices.items()]
    for gear, (section, name, own) in enumerate(owners):
        setting = f"{section}.{name}.selectivity"
        written = needed(own.selectivity, setting, "a catch-at-age model") if gear < len(fleets) else own.selectivity
        if not isinstance(written, FittedSelectivity):
            read = read_selectivity if gear < len(fleets) else AgeReader.read
            yield None if written is None else read(reader, written, setting)[: len(model.history)]
        elif gear in sampled or any(given.startswith(f"{name} ") for given in source.model.conditioning.parameters):
            wanted = _to_fit(source, written, setting, model.history, reader.structure.ages)
            exact = gear < len(fleets) and source.model.conditioning.catch_cv is None
            if written.peak_of_one and exact and "by_age" not in wanted.forms.values():
                source.notices.append(
                    f"{setting}.peak_of_one only rescales this curve. With exact catches, F makes up for that."
                )
            yield wanted
        elif source.held_out_from is None or gear < len(fleets) or model.indices[name].has_data:
            cut = "" if source.held_out_from is None else f" before {source.held_out_from}"
            raise SettingError(
                setting, f"cannot be fitted, for {name} has no compositions{cut}. Add some, or state it."
            )
        else:
            yield None  # The hindcast leaves this index out.


def _to_fit(
    source: Source, settings: FittedSelectivity, setting: str, history: range, all_ages: range
) -> SelectivityToFit:
    ages = all_ages if settings.ages is None else some_ages(settings.ages, all_ages, f"{setting}.ages")
    changes = settings.blocks if isinstance(settings.blocks, list) else []
    for written, step in settings.blocks.items() if isinstance(settings.blocks, dict) else ():
        years = np.array(history)[source.within(written, history, f"{setting}.blocks")]
        changes = [*changes, *years[::step].tolist()]
    if not set(changes) <= set(history):
        raise SettingError(f"{setting}.blocks", f"must be years within {spell_runs(history)}.")
    starts = sorted({history[0], *changes})
    if strays := settings.forms.keys() - set(map(str, starts)):
        raise SettingError(f"{setting}.forms.{min(strays)}", f"is not the first year of a block: {spell_runs(starts)}.")
    for written, earlier in settings.repeats.items():
        free_year = written in map(str, history) and int(written) not in starts
        if not free_year or earlier not in starts or earlier > int(written):
            fault = "must be a year of the history in which no block starts, with the first year of an earlier block"
            raise SettingError(f"{setting}.repeats.{written}", f"{fault}. Blocks start in {spell_runs(starts)}.")
    if settings.repeats and len(starts) == 1:
        source.notices.append(f"{setting}.repeats is not used without blocks.")
    return SelectivityToFit(
        forms={year: settings.forms.get(str(year), settings.fit) for year in starts},
        ages=ages,
        repeats={int(written): earlier for written, earlier in settings.repeats.items()},
        flat=settings.older == "flat",
        peak_of_one=settings.peak_of_one,
        smoothness=settings.smoothness,
        change_sd=settings.change_sd,
    )
