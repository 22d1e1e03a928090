"""Fitting one state-space biomass model."""

from dataclasses import dataclass, field

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.assessment.biomass import specification as at
from operating_models.assessment.biomass.mode import find_mode, frame_at
from operating_models.assessment.biomass.specification import BiomassInputs, BiomassLayout
from operating_models.assessment.problem import Problem
from operating_models.assessment.rivals import WORTH_TELLING, distinct
from operating_models.errors import FitError
from operating_models.numerics.minimise import Minimiser, Objective
from operating_models.numerics.parameters import Parameters

_OTHER_SIZES = (-1.0, 2.0)
"""Changes in log K, from which rival modes are sought."""


@dataclass(frozen=True)
class BiomassFit:
    """By draw: the mode alone, or the posterior's draws, chain after chain."""

    values: Floats
    """Of the parameters. A catchability that is integrated out has no meaning here."""
    deviations: Floats
    """By year; 0 in years that are held out."""
    sampler: dict[str, np.ndarray] = field(default_factory=dict)
    """By (chain, draw); empty for a mode."""
    bias_shares: Floats | None = None
    """In place of the inputs' `bias_correction`, for a mode whose correction follows the information in each year."""
    rival: tuple[Floats, Floats, float] | None = None
    """If there is another mode: the biomass by year at this one and at that, and how much worse that is."""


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
    ramp: bool = False

    def fit(self) -> BiomassFit:
        from operating_models.assessment.biomass import density
        from operating_models.numerics.autodiff import jax

        objective, shares = self._objective(self.inputs), None
        mode, sds, free = self._mode(objective, self._starts())
        mode, rival = self._contested(objective, mode, free)
        inputs = jax.device_put(self.inputs)
        if self.ramp and self.layout.noisy and not self.chains:
            shares = self._information(objective, mode, free)
            inputs = self.inputs._replace(bias_correction=shares, of_states=0.0)
            found = Minimiser(self._objective(inputs), free).minimise(mode, warm=True)
            mode, shares, inputs = (found.x, shares, inputs) if found.converged else (mode, None, self.inputs)
        draws, sampler = mode[None], {}
        if self.chains:
            from operating_models.assessment.biomass.sampling import sample

            frame = frame_at(objective, mode, sds, at.PROCESS_SD)
            seeds = np.random.default_rng(self.seed).integers(1 << 31, size=self.chains)
            sampler = jax.device_get(sample(self.layout, self.warmup, self.draws, seeds, inputs, frame))
            draws = sampler.pop("x").reshape(-1, len(mode))
        values, _, deviations = jax.device_get(density.unpack(self.layout, draws, inputs))
        if not np.isfinite(values.sum() + deviations.sum()):
            raise FitError("the biomass model ran off to impossible values. Give its parameters tighter priors")
        return BiomassFit(values, deviations, sampler, shares, rival)

    def _objective(self, given: BiomassInputs) -> Objective:
        from operating_models.assessment.biomass import density
        from operating_models.numerics.autodiff import jax

        inputs = jax.device_put(given)

        def objective(x: Floats) -> tuple[float, Floats]:
            found = np.asarray(density.objective(self.layout, x, inputs, float(self.chains > 0)))
            return float(found[0]), found[1:]

        return objective

    def _unpacked(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The parameters' values, and the biomass and deviation by year."""
        from operating_models.assessment.biomass import density

        values, log_biomass, deviations = (
            np.asarray(one)[0] for one in density.unpack(self.layout, x[None], self.inputs)
        )
        return values, np.exp(log_biomass) * values[at.CAPACITY], deviations

    def _starts(self) -> list[Floats]:
        parameters = self.parameters
        starts = [
            np.append(parameters.space.position(parameters.start), np.zeros(len(self.inputs.used))) for _ in range(2)
        ]
        starts[1][at.CAPACITY] += 1.5 * (at.CAPACITY in parameters.free)
        return starts

    def _contested(
        self, objective: Objective, mode: Floats, free: Integers
    ) -> tuple[Floats, tuple[Floats, Floats, float] | None]:
        """The best of `mode` and those found from a smaller and a larger stock at the same sds, and any rival to it."""
        minimiser, used = Minimiser(objective, free), self.inputs.used > 0
        value, biomass = minimiser.at(mode)[0], self._unpacked(mode)[1][used]
        for change in _OTHER_SIZES if at.CAPACITY in free else ():
            other = minimiser.minimise(mode + change * (np.arange(len(mode)) == at.CAPACITY))
            gap, rival = other.value - value, self._unpacked(other.x)[1][used]
            ridge = minimiser.at((mode + other.x) / 2)[0] > max(value, other.value) + 1e-3
            if other.converged and ridge and gap < WORTH_TELLING and distinct(biomass, rival):
                return (
                    (mode, (biomass, rival, gap))
                    if gap > 0
                    else (self._mode(objective, [other.x])[0], (rival, biomass, -gap))
                )
        return mode, None

    def _information(self, objective: Objective, mode: Floats, free: Integers) -> Floats:
        """By year, 1 - the variance of the deviation's estimate / sd^2 (Methot and Taylor 2011); 1 if held out."""
        minimiser, step = Minimiser(objective, free), 1e-5
        values, _, here = self._unpacked(mode)
        moved = [self._unpacked(minimiser.moved(mode, step * way))[2] for way in minimiser.hessian(mode).root.T]
        variance = (((moved - here) / step) ** 2).sum(axis=0)
        return np.clip(1 - variance / values[at.PROCESS_SD] ** 2, 0, 1)

    def _mode(self, objective: Objective, starts: list[Floats]) -> tuple[Floats, Integers, Integers]:
        """Also gives the positions of the standard deviations that are estimated, and of all else that is."""
        parameters, count = self.parameters, len(self.parameters.names)
        sds = np.intersect1d([at.PROCESS_SD, *np.arange(count)[at.INDEX_SD]], parameters.free)
        states = count + np.flatnonzero(self.inputs.used)
        free = np.append(np.setdiff1d(parameters.free, sds), states)
        # Sampling needs only a rough centre, and has checks of its own.
        found = find_mode(objective, starts, free, sds, len(states), 0.2 if self.chains else 0.01)
        if not (found.converged or self.chains):
            raise FitError(
                f"the search for the mode did not converge (scaled gradient {found.gradient:.2g}). "
                "Fix some parameters, or give them tighter priors"
            )
        return found.x, sds, free
