"""Checks on the Markov chains of a posterior, and the order in which replicates take their draws."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from operating_models.arrays import Floats, Integers
from operating_models.notices import caveat
from operating_models.numerics.seeding import Seed

MOST_R_HAT, LEAST_ESS, MOST_DIVERGING = 1.05, 100, 0.01
_BATCHES = 40


class Mixing(NamedTuple):
    r_hat: Floats
    """By quantity, like `ess`; NaN for one that does not vary."""
    ess: Floats
    diverging: int
    draws: int

    @classmethod
    def of(cls, values: Floats, diverging: np.ndarray) -> "Mixing":
        """`values` are by (draw, quantity), chain after chain, and `diverging` by (chain, draw)."""
        varying = np.ptp(values, axis=0) > 0
        r_hat, ess = np.full((2, len(varying)), np.nan)
        if varying.any():
            r_hat[varying], ess[varying] = mixing(values[:, varying].reshape(*diverging.shape, -1))
        return cls(r_hat, ess, int(diverging.sum()), len(values))

    @property
    def checks(self) -> dict[str, float]:
        worst, least = (np.inf, 0) if np.isnan(self.r_hat).all() else (np.nanmax(self.r_hat), np.nanmin(self.ess))
        return {"max_r_hat": float(worst), "min_ess": float(least), "divergences": float(self.diverging)}

    @property
    def good(self) -> bool:
        worst, least, diverging = self.checks.values()
        return worst <= MOST_R_HAT and least >= LEAST_ESS and diverging <= MOST_DIVERGING * self.draws

    @property
    def notices(self) -> list[str]:
        text = (
            f"Sampling was poor (R-hat above {MOST_R_HAT}, under {LEAST_ESS} effective draws, or over "
            f"{MOST_DIVERGING:.0%} divergent), so the posterior may be wrong. Raise the draws, or tighten priors."
        )
        return [] if self.good else [caveat(text)]


def mixing(chains: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and effective sample size from (chain, draw, parameter), on normal scores (Vehtari et al. 2021)."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
    from scipy.stats import rankdata

    ranks = rankdata(chains.reshape(-1, chains.shape[2]), axis=0)
    scores = special.ndtri((ranks - 0.375) / (len(ranks) + 0.25)).reshape(chains.shape)
    half = chains.shape[1] // 2
    return split_gelman_rubin(scores), effective_sample_size(np.concatenate([scores[:, :half], scores[:, -half:]]))


def by_chain(chains: int, variables: Mapping[str, tuple[tuple[str, ...], np.ndarray]]) -> xr.Dataset:
    """In the layout of ArviZ. Each variable has the names of its further axes, and values chain after chain."""
    found = xr.Dataset(
        {
            name: (("chain", "draw", *rest), values.reshape(chains, -1, *values.shape[1:]))
            for name, (rest, values) in variables.items()
        }
    )
    return found.assign_coords(chain=range(chains), draw=range(found.sizes["draw"]))


def chain_order(chains: int, draws: int, seed: Seed) -> tuple[Integers, Integers | None]:
    """The order in which replicates are to take the draws, and in that order the stretch of a chain that each is from.

    A few replicates must not all come from one stretch. With no `chains`, draws are independent and keep their order.
    """
    if not chains or draws < 2:
        return np.arange(draws), None
    order = np.random.default_rng(seed).permutation(draws)
    return order, order * (_BATCHES // chains * chains) // draws
