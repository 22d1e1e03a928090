"""Fitting one state-space biomass model."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.assessment.biomass import specification as at
from operating_models.assessment.biomass.mode import find_mode, frame_at, integrated
from operating_models.assessment.biomass.specification import BiomassInputs, BiomassLayout
from operating_models.assessment.problem import Problem
from operating_models.assessment.rivals import WORTH_TELLING, distinct
from operating_models.errors import FitError
from operating_models.numerics.minimise import Minimiser, Objective, Optimum
from operating_models.numerics.parameters import Parameters

_ROUGH, _CLOSE = 0.2, 0.01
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
        sds, free = self._positions()
        # Sampling needs only a rough centre, and has checks of its own.
        found = self._mode(objective, self._starts(), _ROUGH if self.chains else _CLOSE)
        if not (found.converged or self.chains):
            raise FitError(
                f"the search for the mode did not converge (scaled gradient {found.gradient:.2g}). "
                "Fix some parameters, or give them tighter priors"
            )
        mode, rival = self._contested(objective, found.x)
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

    def _contested(self, objective: Objective, mode: Floats) -> tuple[Floats, tuple[Floats, Floats, float] | None]:
        """The best of `mode` and those that other starts lead to, and any rival to it."""
        sds, free = self._positions()
        minimiser, used = Minimiser(objective, free), self.inputs.used > 0

        def biomass(x: Floats) -> Floats:
            return self._unpacked(x)[1][used]

        for start in self._other_starts(mode, sds):
            probe = minimiser.minimise(start)
            if not (probe.converged and distinct(biomass(mode), biomass(probe.x))):
                continue
            other = self._mode(objective, [probe.x], _ROUGH)
            if not (other.converged and distinct(biomass(mode), biomass(other.x))):
                continue
            best, other = sorted(
                (self._mode(objective, [x], _CLOSE) for x in (mode, other.x)), key=lambda one: one.value
            )
            between = minimiser.at(middle := (best.x + other.x) / 2)[0]
            if len(sds):
                between = integrated(between, minimiser.hessian(middle), int(used.sum()))
            gap, histories = other.value - best.value, (biomass(best.x), biomass(other.x))
            if best.converged and between > other.value + 1e-3 and distinct(*histories):
                mode = best.x
                if gap < WORTH_TELLING:
                    return mode, (*histories, gap)
        return mode, None

    def _other_starts(self, mode: Floats, sds: Integers) -> Iterator[Floats]:
        """A smaller and a larger stock; and each index trusted in turn, if estimated sds let one outweigh the rest."""
        positions = np.arange(len(mode))
        for change in _OTHER_SIZES if at.CAPACITY in self.parameters.free else ():
            yield mode + change * (positions == at.CAPACITY)
        every = np.arange(len(self.parameters.names))[at.INDEX_SD]
        doubted = np.isin(positions, np.intersect1d(every, sds))
        for own in every if len(every) > 1 and doubted.any() else ():
            yield np.where(doubted, np.where(positions == own, mode[doubted].min(), mode[doubted].max() + 1), mode)

    def _information(self, objective: Objective, mode: Floats, free: Integers) -> Floats:
        """By year, 1 - the variance of the deviation's estimate / sd^2 (Methot and Taylor 2011); 1 if held out."""
        minimiser, step = Minimiser(objective, free), 1e-5
        values, _, here = self._unpacked(mode)
        moved = [self._unpacked(minimiser.moved(mode, step * way))[2] for way in minimiser.hessian(mode).root.T]
        variance = (((moved - here) / step) ** 2).sum(axis=0)
        return np.clip(1 - variance / values[at.PROCESS_SD] ** 2, 0, 1)

    def _positions(self) -> tuple[Integers, Integers]:
        """Of the standard deviations that are estimated, and of all else that is."""
        parameters, count = self.parameters, len(self.parameters.names)
        sds = np.intersect1d([at.PROCESS_SD, *np.arange(count)[at.INDEX_SD]], parameters.free)
        return sds, np.append(np.setdiff1d(parameters.free, sds), count + np.flatnonzero(self.inputs.used))

    def _mode(self, objective: Objective, starts: list[Floats], tolerance: float) -> Optimum:
        sds, free = self._positions()
        return find_mode(objective, starts, free, sds, int(self.inputs.used.sum()), tolerance)
