"""Sparse Bayesian learning of the line powers and the noise of a block of columns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse, special

from nmrcore._methods.bayes_lines import LineGrid, Weighed
from nmrcore._methods.bayes_tails import Tails
from nmrcore._methods.coupling import gaussian_weights
from nmrcore._problem import Problem
from nmrcore._types import Array

_UPDATES, _EMPTY_UPDATES, _MOST_UPDATES = 10, 3, 60
_FALSE_ALARM = 0.05  # About this share of the empty columns is taken for occupied.
_SETTLED = 0.8  # A column has converged once an update leaves more than this of its unexplained variance.
_SHARED = 0.6  # Powers are shared over a Gaussian of this many half widths of a direct line.
_NOISE_SHARED = 2.0  # The same for the unexplained variance.
_COMMON_DECAY = 0.3  # The share of a line's power that follows the decay rates of the whole block.
_UNSEEN = 0.05  # The power kept for lines too weak to find, as a share of the noise.
_FIRST_NOISE, _PRECISION = 0.3, 1e-10  # The unexplained share of a column: at the start, and at the least.

# The evidence counts a line's amplitude but not the search for its frequency, so it takes the highest
# noise peaks for lines. Fitting with more variance than there is makes up for that.
_CAUTION = 2.25
_CAUTION_LEARNED = 1.4
_RELEASE = 3.0  # Caution would lower the peaks, so at the end established lines have this much more power.
_DOUBT = 6.0  # A line that is not established may have this many times the power learned for it.


@dataclass(frozen=True)
class Model:
    """What all blocks of a problem share.

    Attributes:
        half_width: That of the direct lines, in columns; 0 leaves the columns independent.
    """

    half_width: float

    @property
    def members(self) -> int:
        """The columns that have one set of powers. More than one where the direct axis is zero filled."""
        return max(int(_SHARED * self.half_width / 0.9), 1)

    @property
    def margin(self) -> int:
        """The neighbours that a block needs."""
        return self.members * math.ceil(2.5 * _SHARED * self.half_width / self.members)


class Posterior:
    """The distribution of the signal in a block, given its samples.

    Inside, columns come in groups that have one covariance: samples are (groups, members, channels, M).

    Attributes:
        converged: For each column, whether its unexplained variance had stopped falling.
        iterations: For each column, the updates of its powers.
    """

    def __init__(self, problem: Problem, model: Model) -> None:
        self._problem, self._model = problem, model
        self._samples = self._grouped(problem.samples)
        groups, members, channels, _ = self._samples.shape
        mirrored = np.isin(np.arange(channels), problem.mirrored)
        self._echoes = [
            (np.flatnonzero(mirrored == flag), LineGrid(problem.indices, problem.grid, bool(flag)))
            for flag in np.unique(mirrored)
        ]
        shape = self._echoes[0][1].shape
        energy = np.mean(abs(self._samples) ** 2, axis=(1, 2, 3)) + 1e-60
        self._noise = _CAUTION * problem.noise**2 + _FIRST_NOISE * energy
        self._powers = np.multiply.outer(energy / math.prod(shape), np.ones(shape))
        self._established = np.zeros((groups, 1, *shape[1:]))
        self._tails = Tails(groups, members, model.half_width) if model.half_width else None
        self._source = np.zeros((groups, members, channels, *problem.grid), complex)  # of the tails
        self._own, self._weighed = self._samples.copy(), np.zeros_like(self._samples)
        converged, iterations = self._learn(energy)
        self.converged, self.iterations = (
            np.repeat(values, members)[problem.wanted] for values in (converged, iterations)
        )

    def mean(self) -> Array:
        """The expected signal of the wanted columns, (*grid, columns, channels)."""
        signal = self._predict(self._weighed, self._powers)
        if self._tails is not None:
            for channel in range(signal.shape[2]):
                signal[:, :, channel] += self._tails.combined(self._tails.shapes(self._source[:, :, channel]))
        return self._ungrouped(signal)

    def errors(self, draws: int, rng: np.random.Generator) -> Iterator[Array]:
        """Draws of the mean's error, with the noise itself at the measured points; shaped as the mean.

        Each is a noise passed through the fit, plus lines drawn where the fit has doubtful ones: those may
        be noise, or peaks that it has shrunk.
        """
        level = np.sqrt(np.maximum(self._noise / _CAUTION, self._problem.noise**2))[:, None, None, None]
        noises = level * _normal(rng, (draws, *self._samples.shape))
        weighed = self._weigh(np.concatenate(noises, axis=1), slice(None)).vectors
        unseen = np.multiply.outer(
            self._noise, np.full(self._powers.shape[1:], _UNSEEN / self._powers[0].size)
        )
        learned = np.maximum(self._powers / (1 + (_RELEASE - 1) * self._established) - unseen, 0)
        doubtful = (np.sqrt(_DOUBT * learned) * (1 - self._established)).astype(np.float32)
        for noise, part in zip(noises, np.split(weighed, draws, axis=1), strict=True):
            error = self._predict(part, self._powers)
            for index, lines in self._traces():
                error[index] += lines.signal(doubtful * _normal(rng, doubtful.shape))
            error[(..., *self._problem.indices.T)] = noise
            yield self._ungrouped(error)

    def _learn(self, energy: Array) -> tuple[Array, Array]:
        """Update powers and noise until they settle; whether each group did, and after how many updates."""
        groups, members, _, _ = self._samples.shape
        width = self._model.half_width
        spread = math.sqrt(max((_SHARED * width) ** 2 - (members**2 - 1) / 12, 0)) / members
        # A column counts for no more in its neighbour's powers than that neighbour's own strength.
        near = sparse.csr_array(gaussian_weights(groups, spread) * np.minimum(energy[:, None] / energy, 1))
        around = sparse.csr_array(gaussian_weights(groups, _NOISE_SHARED * width / members))
        caution = _CAUTION_LEARNED if self._problem.noise else 1.0
        least = _CAUTION * self._problem.noise**2 + _PRECISION * energy
        everyone, busy = np.arange(groups), np.flatnonzero(near @ self._has_line())

        found, seen = np.zeros_like(self._powers), np.zeros_like(self._powers)
        misfit, freedom, iterations = np.zeros(groups), np.zeros(groups), np.zeros(groups, int)
        active, weighed = everyone, self._refit(everyone, tails=False)
        for update in range(1, _MOST_UPDATES + 1):
            powers, noise = self._powers[active], self._noise[active]
            found[active] = powers**2 * self._matched(weighed.vectors)
            seen[active] = powers * np.maximum(weighed.reach, 0)
            misfit[active] = noise * np.mean(abs(weighed.vectors) ** 2, axis=(1, 2)).sum(axis=-1)
            freedom[active] = noise * weighed.trace
            learned = np.maximum(caution * self._noise * (around @ misfit) / (around @ freedom), least)
            tails = self._tails is not None and 1 < update <= _UPDATES
            if tails:
                self._source[active] = self._predict(weighed.vectors, powers)

            if update > _UPDATES:
                active = np.flatnonzero(learned < _SETTLED * self._noise)
                if not len(active):
                    break
            else:
                active = busy if _EMPTY_UPDATES <= update < _UPDATES and len(busy) else everyone
            self._noise[active] = learned[active]
            self._powers[active] = self._updated(near[active], found, seen, active)
            if update >= _UPDATES:
                self._established[active] = _established(seen[active])
                self._powers[active] *= 1 + (_RELEASE - 1) * self._established[active]
            iterations[active] += 1
            weighed = self._refit(active, tails=tails)
        return ~np.isin(everyone, active), iterations

    def _has_line(self) -> Array:
        """1 for the groups in which some line matches better than noise is likely to, else 0."""
        groups, _, channels, count = self._samples.shape
        level = special.gammainccinv(channels, _FALSE_ALARM / math.prod(self._problem.grid)) / channels
        best = self._matched(self._samples).reshape(groups, -1).max(axis=1)
        return np.asarray(best > level * count * self._problem.noise**2, float)

    def _updated(self, near: sparse.csr_array, found: Array, seen: Array, active: Array) -> Array:
        """MacKay's update: squared amplitude over how well it is determined, each summed over neighbours."""
        found, seen = (near @ values.reshape(len(values), -1) for values in (found, seen))
        powers = (found / (seen + 1e-30)).reshape(len(found), self._powers.shape[1], -1)
        noise = self._noise[active]
        by_rate = powers.sum(axis=2)
        shares = (by_rate / (by_rate.sum(axis=1) + noise)[:, None]).sum(axis=0) + 1e-30
        common = powers.sum(axis=1, keepdims=True) * (_COMMON_DECAY * shares / shares.sum())[:, None]
        powers *= 1 - _COMMON_DECAY
        powers += common
        powers += (_UNSEEN / powers[0].size * noise)[:, None, None]
        return np.asarray(powers.reshape(-1, *self._powers.shape[1:]))

    def _refit(self, active: Array, *, tails: bool) -> Weighed:
        """Weigh the samples less their tails, whose weights are first fitted anew if asked."""
        if self._tails is None or not tails:
            weighed = self._weigh(self._own[active], active)
        else:
            shapes = self._tails.shapes(self._echoes[0][1].measured(self._source))[:, active]
            both = self._weigh(np.concatenate([self._samples[active], *shapes], axis=1), active)
            samples, *rest = np.split(both.vectors, 1 + len(shapes), axis=1)
            self._tails.fit(shapes, np.array(rest), samples, active)
            self._own[active] = self._samples[active] - self._tails.combined(shapes, active)
            weighed = replace(both, vectors=samples - self._tails.combined(np.array(rest), active))
        self._weighed[active] = weighed.vectors
        return weighed

    def _weigh(self, vectors: Array, active: slice | Array) -> Weighed:
        """The inverse covariance times (groups, any, channels, M); reach and trace are channel means."""
        powers, noise = self._powers[active], self._noise[active]
        solved, reach, trace = np.empty_like(vectors), np.zeros_like(powers), np.zeros_like(noise)
        for channels, lines in self._echoes:
            own = vectors[:, :, channels]
            part = lines.weigh(powers, noise, own.reshape(len(own), -1, lines.count))
            solved[:, :, channels] = part.vectors.reshape(own.shape)
            reach += len(channels) / vectors.shape[2] * part.reach
            trace += len(channels) / vectors.shape[2] * part.trace
        return Weighed(solved, reach, trace)

    def _traces(self) -> Iterator[tuple[tuple[slice, int, int], LineGrid]]:
        """The index of each member and channel of the groups, with its lines."""
        for channels, lines in self._echoes:
            for channel in channels:
                for member in range(self._model.members):
                    yield (slice(None), member, channel), lines

    def _matched(self, weighed: Array) -> Array:
        """|line^H C^-1 samples|^2, as a mean over members and channels."""
        total = np.zeros((len(weighed), *self._powers.shape[1:]))
        for index, lines in self._traces():
            match = lines.match(weighed[index])
            total += match.real**2 + match.imag**2
        return total / math.prod(weighed.shape[1:3])

    def _predict(self, weighed: Array, powers: Array) -> Array:
        signal = np.empty((*weighed.shape[:3], *self._problem.grid), complex)
        for index, lines in self._traces():
            signal[index] = lines.signal(powers * lines.match(weighed[index]))
        return signal

    def _grouped(self, samples: Array) -> Array:
        members = self._model.members
        padded = np.pad(samples, ((0, 0), (0, -samples.shape[1] % members), (0, 0)), mode="edge")
        by_column = np.ascontiguousarray(np.moveaxis(padded, 0, -1), complex)
        return by_column.reshape(-1, members, *by_column.shape[1:])

    def _ungrouped(self, signal: Array) -> Array:
        return np.moveaxis(signal.reshape(-1, *signal.shape[2:])[self._problem.wanted], (0, 1), (-2, -1))


def _established(seen: Array) -> Array:
    """From 0 to 1 at each frequency: whether the samples, more than the prior, fix the amplitude there."""
    fixed = seen.sum(axis=1, keepdims=True)
    for axis in range(2, fixed.ndim):
        fixed = ndimage.convolve1d(fixed, np.ones(3), axis, mode="wrap")
    odds = (2 * fixed) ** 4
    return np.asarray(odds / (1 + odds))


def _normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Complex Gaussian numbers of variance 1."""
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * math.sqrt(0.5)
