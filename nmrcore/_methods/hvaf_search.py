"""Which minimum of the HVaF objective is taken, and at what penalty.

The objective has many local minima. The penalty is given here as a *level*: the noise that it suits.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from nmrcore._methods.hvaf_fit import Fit, fit
from nmrcore._methods.hvaf_model import Lines, cost_of_noise, echoes, energy, most_lines, powers, signal
from nmrcore._problem import Problem
from nmrcore._types import Array

FIRST_LEVEL = 3e-3  # Of a column's root mean square. Far below it, a descent from a rough start crawls.
EXACT_LEVEL = 1e-7  # Likewise: where the penalty stands in for the constraint of equation (12).
_STEPS = 60
_TOLERANCE = 0.05  # Of the level squared.
_TRIES = 3  # Descents in one restart.
A, B, GROW, RATIO = 2, 0, True, 2


@dataclass(frozen=True, eq=False)
class Search:
    """The samples of some columns, (columns, M, channels), on the schedule of `problem`."""

    problem: Problem
    samples: Array

    def __getitem__(self, columns: Array) -> "Search":
        return Search(self.problem, self.samples[columns])

    @property
    def rms(self) -> Array:
        """The root mean square of each column."""
        return np.sqrt(np.mean(abs(self.samples) ** 2, axis=(1, 2)))  # type: ignore[no-any-return]

    def descend(self, start: Lines, levels: Array) -> Fit:
        """The nearest minimum with no more lines than the rank allows."""
        terms = cost_of_noise(self.problem) * levels**1.5, _TOLERANCE * levels**2, _STEPS
        found = fit(self.problem, self.samples, start, *terms)
        most = min(self.problem.rank or math.inf, most_lines(self.problem))
        while (over := np.flatnonzero(found.lines.counts > most)).size:
            places = int(found.lines.counts.max() + most) // 2
            fewer = found.lines[over].resized(places)
            found.adopt(
                over, fit(self.problem, self.samples[over], fewer, terms[0][over], terms[1][over], _STEPS)
            )
        return Fit(found.lines.resized(int(most)), found.objective, found.iterations, found.converged)

    def lower(self, start: Lines, last: Array) -> Fit:
        """Follow a minimum as the level falls to `last`, taking in the lines that appear in the residual."""
        levels = np.maximum(last, FIRST_LEVEL * self.rms)
        found, active = self.descend(start, levels), np.arange(len(levels))
        while True:
            self._grow(found, active, levels)
            active = np.flatnonzero(levels > last)
            if not active.size:
                return found
            levels = np.maximum(last, levels / 30)
            found.adopt(active, self[active].descend(found.lines[active], levels[active]))

    def restart(self, found: Fit, restarts: int) -> None:
        """For exact data: shake the columns whose lines are too many to be the only ones that fit."""
        rng = np.random.default_rng(0)
        first = FIRST_LEVEL * self.rms
        for column in np.flatnonzero(~self.settled(found.lines)):
            one, tries = np.array([column]), np.full(_TRIES, column)
            best = self[one].descend(found.lines[one], first[one])
            for _ in range(restarts):
                tried = self[tries].descend(self[tries]._shaken(best.lines, rng), first[tries])
                found.iterations[column] += tried.iterations.sum()
                winner = tried.objective.argmin(keepdims=True)
                if tried.objective[winner] > best.objective - first[column] ** 2:
                    continue
                best.lines[:], best.objective[:] = tried.lines[winner], tried.objective[winner]
                final = self[one].lower(best.lines, EXACT_LEVEL * self.rms[one])
                settled = self[one].settled(final.lines)
                found.adopt(one, final, settled | (final.objective < found.objective[one]))
                if settled.all():
                    break

    def settled(self, lines: Lines) -> Array:
        """Whether lines with fewer unknowns than there are samples fit them exactly."""
        return (self._spare(lines) > 0) & self.exact(lines)  # type: ignore[no-any-return]

    def exact(self, lines: Lines) -> Array:
        """Whether the lines pass through the samples."""
        return self._misfit(lines) <= self.samples[0].size * (10 * EXACT_LEVEL * self.rms) ** 2  # type: ignore[no-any-return]

    def raise_level(self, found: Fit, noise: float) -> None:
        """Give each column the level, from `noise` up, whose lines describe it most briefly.

        Under tall peaks t1 noise is far above the thermal noise, and lines spent on it spoil the gaps.
        """
        lines, best = found.lines[np.arange(len(self.samples))], self._description(found.lines, noise)
        level = noise
        # Where few samples are spent on lines, the noise cannot have taken many.
        while (
            active := np.flatnonzero((lines.counts > 1) & (self._spare(lines) < 0.8 * self.samples[0].size))
        ).size:
            level *= RATIO
            raised = self[active].descend(lines[active], np.full(len(active), level))
            lines[active], length = raised.lines, self[active]._description(raised.lines, noise)
            found.adopt(
                active, raised, (length < best[active]) & (raised.lines.counts < found.lines.counts[active])
            )
            best[active] = np.minimum(best[active], length)
            lines.amplitudes[active[length > best[active] + self.samples[0].size]] = 0

    def _residual(self, lines: Lines) -> Array:
        return self.samples - signal(lines.resized(lines.counts.max()), self.problem, self.problem.indices)  # type: ignore[no-any-return]

    def _misfit(self, lines: Lines) -> Array:
        return energy(self._residual(lines)).sum(axis=1)  # type: ignore[no-any-return]

    def _spare(self, lines: Lines) -> Array:
        """The complex samples less the complex unknowns."""
        return self.samples[0].size - lines.counts * (self.samples.shape[2] + len(self.problem.grid))  # type: ignore[no-any-return]

    @property
    def _line_length(self) -> float:
        """What it takes to describe a line, in nats: its place on the grid, its decay and its amplitudes."""
        return math.log(math.prod(self.problem.grid)) + A * self.samples.shape[2]

    def _description(self, lines: Lines, noise: float) -> Array:
        """Minus the log likelihood, for the likeliest noise that is at least `noise`, plus the lines' length."""
        misfit = self._misfit(lines)
        variance = np.maximum(noise**2, misfit / np.maximum(self._spare(lines), 1))
        extra = B * np.log1p(lines.heights**2 * len(self.problem.indices) / 2 / variance[:, None]).sum(1)
        return (
            misfit / variance
            + self.samples[0].size * np.log(variance)
            + self._line_length * lines.counts
            + extra
        )  # type: ignore[no-any-return]

    def _grow(self, found: Fit, active: Array, levels: Array) -> None:
        """Add the tallest line of the residual for as long as it stands out and lowers the objective."""
        while GROW and (active := active[found.lines.counts[active] < found.lines.exponents.shape[1]]).size:
            lines = found.lines[active]
            residual = self[active]._residual(lines)
            new, gain = self._tallest_line(residual)
            variance = levels[active] ** 2
            if self.problem.noise > 0:
                rest = (energy(residual).sum(axis=1) - gain) / np.maximum(self._spare(lines) - 2, 1)
                variance = np.maximum(variance, rest)
            clear = gain > (self._line_length + 2) * variance
            if not (active := active[clear]).size:
                return
            grown = self[active].descend(lines.joined(new)[clear], levels[active])
            better = grown.objective < found.objective[active] - levels[active] ** 2
            found.adopt(active, grown, better)
            active = active[better]

    def _tallest_line(self, residual: Array) -> tuple[Lines, Array]:
        """The line that takes most out of each residual, from a grid of frequencies and two decays."""
        grid, positions = np.array(self.problem.grid), self.problem.indices
        columns, _, channels = residual.shape
        exponents, gains, heights = (
            np.zeros((columns, len(grid)), complex),
            np.zeros(columns),
            np.zeros(columns),
        )
        for decays in (0.5 / grid, 4 / grid):
            envelope = np.exp(-positions @ decays)
            power = np.zeros((columns, *2 * grid))
            for group, signs in echoes(self.problem):
                full = np.zeros((columns, len(group), *2 * grid), complex)
                full[..., *(positions * signs.astype(int)).T] = residual[..., group].mT * envelope
                power += (abs(fft.fftn(full, axes=range(2, full.ndim))) ** 2).sum(axis=1)
            power = power.reshape(columns, -1) / energy(envelope)
            top, places = power.max(axis=1), np.transpose(np.unravel_index(power.argmax(axis=1), 2 * grid))
            taller = top > gains
            exponents[taller], gains[taller] = (-decays + 1j * np.pi * places / grid)[taller], top[taller]
            heights[taller] = np.sqrt(top[taller] / energy(envelope) / channels)
        return Lines(exponents[:, None], np.tile(heights[:, None, None] + 0j, channels)), gains

    def _shaken(self, lines: Lines, rng: np.random.Generator) -> Lines:
        """One column's lines, for each try: some dropped, all with a twin nearby, and many added at random."""
        grid, (tries, count, channels) = np.array(self.problem.grid), self.samples.shape
        lines = lines.resized(lines.counts[0])[np.zeros(tries, int)]
        shifts = 2j * np.pi / grid * rng.standard_normal(lines.exponents.shape)
        twins = Lines(
            np.maximum(lines.exponents.real, -6 / grid) + 1j * lines.exponents.imag + shifts,
            lines.amplitudes.copy(),
        )
        lines.amplitudes[rng.random(lines.heights.shape) < 0.3] = 0
        shape = tries, min(count, 64) // 2, len(grid)
        anywhere = -5 / grid * rng.random(shape) + 2j * np.pi * rng.random(shape)
        return lines.joined(twins).joined(
            Lines(anywhere, np.full((*shape[:2], channels), 0.3 * self.rms[0] + 0j))
        )
