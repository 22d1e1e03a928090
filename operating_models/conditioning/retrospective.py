"""How a fit changes as its last years of data are taken away."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from operating_models.arrays import Floats
from operating_models.errors import spell_runs


def retrospective(fits: Sequence[dict[str, Floats] | None], history: range) -> tuple[dict[str, xr.Dataset], list[str]]:
    """Diagnostics and notices from the yearly series of the full fit, then of each peel (None if it failed).

    Mohn's rho is the mean over peels of the peel's last estimate over the full fit's for that year, less 1.
    """
    full = fits[0]
    if full is None or len(fits) == 1:
        return {}, []
    dataset = xr.Dataset(coords={"peel": range(len(fits)), "year": list(history)})
    for name in full:
        values = np.full((len(fits), len(history)), np.nan)
        ratios = []
        for peel, fit in enumerate(fits):
            if fit is not None:
                values[peel, : len(fit[name])] = fit[name]
                if peel and full[name][-1 - peel] > 0:
                    ratios.append(fit[name][-1] / full[name][-1 - peel])
        dataset[name] = ("peel", "year"), values
        dataset[f"rho_{name}"] = np.mean(ratios) - 1 if ratios else np.nan
    failed = [peel for peel, fit in enumerate(fits) if fit is None]
    notice = f"The retrospective fit without the last {spell_runs(failed)} years failed; Mohn's rho omits it."
    return {"retrospective": dataset}, [notice] if failed else []
