"""Fitting one state-space biomass model."""

from dataclasses import dataclass, field

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.biomass import specification as at
from operating_models.assessment.biomass.mode import find_mode, frame_at
from operating_models.assessment.biomass.specification import BiomassInputs, BiomassLayout
from operating_models.assessment.problem import Problem
from operating_models.errors import FitError
from operating_models.numerics.minimise import Objective
from operating_models.numerics.parameters import Parameters


@dataclass(frozen=True)
class BiomassFit:
    """By draw: the mode alone, or the posterior's draws, chain after chain."""

    values: Floats
    """Of the parameters. A catchability that is integrated out has no meaning here."""
    deviations: Floats
    """By year; 0 in years that are held out."""
    sampler: dict[str, np.ndarray] = field(default_factory=dict)
    """By (chain, draw); empty for a mode."""


@dataclass(frozen=True)
class BiomassProblem(Problem[BiomassFit]):
    layout: BiomassLayout
    inputs: BiomassInputs
    parameters: Parameters
    chains: int
    """0 for the mode alone."""
    warmup: int
    draws: int
    """Of each chain."""
    seed: tuple[int, ...]

    def fit(self) -> BiomassFit:
        from operating_models.assessment.biomass import density
        from operating_models.numerics.autodiff import jax

        inputs = jax.device_put(self.inputs)

        def objective(x: Floats) -> tuple[float, Floats]:
            found = np.asarray(density.objective(self.layout, x, inputs, float(self.chains > 0)))
            return float(found[0]), found[1:]

        mode, sds = self._mode(objective)
        draws, sampler = mode[None], {}
        if self.chains:
            from operating_models.assessment.biomass.sampling import sample

            frame = frame_at(objective, mode, sds, at.PROCESS_SD)
            seeds = np.random.default_rng(self.seed).integers(1 << 31, size=self.chains)
            sampler = jax.device_get(sample(self.layout, self.warmup, self.draws, seeds, inputs, frame))
            draws = sampler.pop("x").reshape(-1, len(mode))
        values, deviations = jax.device_get(density.unpack(self.layout, draws, inputs))
        if not np.isfinite(values.sum() + deviations.sum()):
            raise FitError("the biomass model ran off to impossible values. Give its parameters tighter priors")
        return BiomassFit(values, deviations, sampler)

    def _mode(self, objective: Objective) -> tuple[Floats, np.ndarray]:
        """Also gives the positions of the standard deviations that are estimated."""
        parameters, count, years = self.parameters, len(self.parameters.names), len(self.inputs.used)
        sds = np.intersect1d([at.PROCESS_SD, *np.arange(count)[at.INDEX_SD]], parameters.free)
        states = count + np.flatnonzero(self.inputs.used)
        starts = [np.append(parameters.space.position(parameters.start), np.zeros(years)) for _ in range(2)]
        starts[1][at.CAPACITY] += 1.5 * (at.CAPACITY in parameters.free)
        free = np.append(np.setdiff1d(parameters.free, sds), states)
        # Sampling needs only a rough centre, and has checks of its own.
        found = find_mode(objective, starts, free, sds, len(states), 0.2 if self.chains else 0.01)
        if not (found.converged or self.chains):
            raise FitError(
                f"the search for the mode did not converge (scaled gradient {found.gradient:.2g}). "
                "Fix some parameters, or give them tighter priors"
            )
        return found.x, sds
