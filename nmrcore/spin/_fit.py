"""Refining a spin system against a measured 1D spectrum."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmrcore._dataset import Dataset
from nmrcore._errors import InputError
from nmrcore._result import Result
from nmrcore._types import Array
from nmrcore.spin._overlay import Overlay, Replica, overlay_of, points_in
from nmrcore.spin._parameters import Parameter, Unknowns
from nmrcore.spin._run import Progress
from nmrcore.spin._sequence import Sequence
from nmrcore.spin._setup import PULSE_ACQUIRE, sequence_for
from nmrcore.spin._simulate import record
from nmrcore.spin._system import RATIOS, SpinSystem

_FIRST_BLUR_PPM = 0.03  # a standard deviation; shifts may start about this far off
_MARGIN_PPM = 0.1  # of the default region, beyond the outermost multiplets
_COUPLINGS_FROM_HZ = 4.0  # the blur below which multiplets have a shape, and couplings are refined
_TETHER = 2e-3  # the relative misfit that a move of one blur from the last stage's values costs
_STEP = 1e-4  # of the finite differences, in Hz or relative
_EVALUATIONS = 40
_POOR = 0.25  # the misfit above which the user is warned


@dataclass(frozen=True, eq=False)
class Fit:
    """A refined spin system.

    Attributes:
        system: With the refined values, at the field of the measurement.
        parameters: Each refined value with its standard error.
        overlay: Its spectrum, with the fitted phase and baseline, and the residual.
        region: The shifts, in ppm, between which it was fitted.
        converged: Whether the last stage came to rest.
        notes: Assumptions and warnings, as sentences for the user.
    """

    system: SpinSystem
    parameters: tuple[Parameter, ...]
    overlay: Overlay
    region: tuple[float, float]
    converged: bool
    notes: tuple[str, ...]


def fit(
    system: SpinSystem,
    result: Result,
    experiment: str | Sequence = PULSE_ACQUIRE,
    *,
    region: tuple[float, float] | None = None,
    fixed: Iterable[str] = (),
    progress: Progress = None,
    **settings: Any,
) -> Fit:
    """Refine shifts, couplings, widths and the weights of a mixture by least squares.

    Both spectra are first blurred until the multiplets merge, and then less and less. The scale, a phase
    and a straight baseline are fitted too.

    Args:
        system: The start. The spins inside the region are refined, with their listed couplings.
        result: The processed 1D measurement.
        experiment: A 1D experiment.
        region: In ppm; by default the span of the system's lines.
        fixed: What to hold: "shift", "j", "width" or "weight" for all of a kind, or single parameters by
            name, such as "shift A" and "j A-B".
        progress: Called with the stages done and their total. An exception that it raises ends the fit.
        **settings: Those of the named experiment.
    """
    if len(result.spectrum.axes) != 1:
        raise InputError(f"a fit needs a 1D spectrum, but these data are {len(result.spectrum.axes)}D")
    model = _Model(system, result, experiment, settings, region, fixed)
    unknowns, axis = model.unknowns, result.spectrum.axes[0]
    first = max(_FIRST_BLUR_PPM * axis.mhz, _COUPLINGS_FROM_HZ * 1.5)
    last = max(model.spacing_hz, min(spin.width_hz for spin in system.spins) / 4, first / 256)
    blurs = [first / 2**k for k in range(max(1, math.floor(math.log2(first / last)) + 1))] + [0.0]
    x, converged = unknowns.start.copy(), False
    for stage, blur in enumerate(blurs):
        if progress is not None:
            model.tick = lambda stage=stage: progress(stage, len(blurs))  # type: ignore[misc]
        free = unknowns.of_kind("shift", "weight") | (blur < _COUPLINGS_FROM_HZ)
        x[free], converged = model.refine(x, free, blur)
    errors = model.errors(x)
    if progress is not None:
        progress(len(blurs), len(blurs))
    overlay, degrees = model.overlay(x)
    parameters = unknowns.parameters(x, errors)
    notes = list(overlay.spectrum.notes)
    if abs(degrees) > 2:
        notes.append(f"The measured spectrum is {degrees:.0f}° out of phase here, which the fit allows for.")
    if loose := [parameter.name for parameter in parameters if not math.isfinite(parameter.error)]:
        notes.append(f"The spectrum does not determine {', '.join(loose)}.")
    if not converged:
        notes.append("The fit had not come to rest; run it again from these values.")
    if overlay.misfit > _POOR:
        notes.append(
            "The residual is large: check the start and the referencing, and look for other signals."
        )
    ppm = axis.ppm[model.inside]
    refined = replace(unknowns.system(x), spectrometer_mhz=model.spectrometer_mhz)
    return Fit(refined, parameters, overlay, (float(ppm[-1]), float(ppm[0])), converged, tuple(notes))


class _Model:
    """The misfit as a function of the unknowns, with scale, phase and baseline projected out."""

    def __init__(
        self,
        system: SpinSystem,
        result: Result,
        experiment: str | Sequence,
        settings: Mapping[str, Any],
        region: tuple[float, float] | None,
        fixed: Iterable[str],
    ) -> None:
        self._measured, self._replica = result.spectrum, Replica(result, keep_imaginary=True)
        self._sequence = sequence_for(system, experiment, settings, self._replica.axes)
        axis, observe = result.spectrum.axes[0], self._sequence.observe
        self.inside = points_in(axis, region or _span(system, observe, axis.mhz))
        self.spacing_hz = axis.sw_hz / axis.size
        self.spectrometer_mhz = round(axis.mhz / abs(RATIOS[observe]), 6)
        ppm = axis.ppm[self.inside]
        self.unknowns = Unknowns(system, observe, axis.mhz, (ppm[-1], ppm[0]), fixed)
        self._data = self._measured.real[self.inside].astype(float)
        if len(self._data) < 2 * len(self.unknowns.start) + 8:
            raise InputError(f"the region holds {len(self._data)} points, which is too few for this fit")
        if not self._data.any():
            raise InputError("the measured spectrum is zero in the region")
        self._line = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(ppm)), 1)
        self.tick = lambda: None

    def refine(self, x: Array, free: Array, blur_hz: float) -> tuple[Array, bool]:
        """The best values of the free unknowns with both spectra blurred, and whether they were reached."""
        from scipy.optimize import least_squares

        if not free.any():
            return x[free], True
        # What the blur hides must not wander off, so it is tied lightly to where it was.
        tether = (
            _TETHER / np.where(self.unknowns.of_kind("shift", "j"), blur_hz or math.inf, 1) * bool(blur_hz)
        )

        def misfit(move: Array) -> Array:
            trial = x.copy()
            trial[free] += move
            return np.concatenate([self._residual(trial, blur_hz), tether[free] * move])

        found = least_squares(
            misfit,
            np.zeros(free.sum()),
            lambda move: _jacobian(misfit, move),
            bounds=tuple(limit[free] - x[free] for limit in self.unknowns.limits),
            ftol=1e-3 if blur_hz else 1e-8,
            gtol=1e-12,
            max_nfev=_EVALUATIONS if blur_hz else 3 * _EVALUATIONS,
        )
        return x[free] + found.x, found.status > 0

    def errors(self, x: Array) -> Array:
        """Standard errors, infinite where the spectrum does not depend on an unknown.

        A window and zero filling correlate neighbouring points of a spectrum, but its Fourier components stay
        independent. The variance of each is taken from the residual (White's estimator), which also counts
        the part of the misfit that is not noise.
        """
        residual = self._residual(x, 0)
        jacobian = _jacobian(lambda trial: self._residual(trial, 0), x)
        left, values, right = np.linalg.svd(jacobian, full_matrices=False)
        known = values > 1e-6 * values[0]
        influence = right[known].T / values[known] @ left[:, known].T
        leverage = (abs(np.fft.fft(left[:, known].T, norm="ortho")) ** 2).sum(axis=0)
        power = abs(np.fft.fft(residual, norm="ortho")) ** 2 / np.maximum(1 - leverage, 0.1)
        errors = np.sqrt(abs(np.fft.fft(influence, norm="ortho")) ** 2 @ power)
        return np.where(np.linalg.norm(right[~known], axis=0) > 1e-2, math.inf, errors)

    def overlay(self, x: Array) -> tuple[Overlay, float]:
        """The fitted spectrum, and the phase error of the measurement in degrees."""
        spectrum = self._spectrum(x)
        basis = self._basis(spectrum)
        real, imaginary, *line = np.linalg.lstsq(basis, self._data)[0]
        factor = complex(real, -imaginary)
        fitted = (factor * spectrum.data).real
        fitted[self.inside] += self._line @ line
        simulated = spectrum.with_axis("x", fitted, quadrature="real")
        return overlay_of(self._measured, simulated, abs(factor), self.inside), math.degrees(np.angle(factor))

    def _spectrum(self, x: Array) -> Dataset:
        self.tick()
        fid = record(self.unknowns.system(x), self._sequence, self._replica.axes, False, None)
        return self._replica.process(fid)

    def _basis(self, spectrum: Dataset) -> Array:
        values = spectrum.data[self.inside]
        return np.column_stack([values.real, values.imag, self._line])

    def _residual(self, x: Array, blur_hz: float) -> Array:
        columns = np.column_stack([self._data, self._basis(self._spectrum(x))])
        if blur_hz:
            # In a blurred spectrum a phase error looks like a shift, and a baseline like a broad line.
            columns = _blurred(
                columns[:, [0, 1, 3] if blur_hz < _COUPLINGS_FROM_HZ else [0, 1]], blur_hz / self.spacing_hz
            )
        data, basis = columns[:, 0], columns[:, 1:]
        return np.asarray((data - basis @ np.linalg.lstsq(basis, data)[0]) / np.linalg.norm(data))


def _span(system: SpinSystem, observe: str, mhz: float) -> tuple[float, float]:
    shifts = [spin.shift_ppm for spin in system.spins if spin.isotope == observe]
    margin = _MARGIN_PPM + max((abs(coupling.j_hz) for coupling in system.couplings), default=0) * 2 / mhz
    return min(shifts) - margin, max(shifts) + margin


def _blurred(columns: Array, points: float) -> Array:
    """The columns convolved with a Gaussian of that standard deviation, at as few points as it needs."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(columns) + math.ceil(8 * points), real=True)
    gains = np.exp(-2 * (math.pi * points * np.fft.rfftfreq(size)) ** 2)
    return np.asarray(
        irfft(rfft(columns, size, axis=0) * gains[:, None], size, axis=0)[:: max(1, int(points))]
    )


def _jacobian(function: Callable[[Array], Array], x: Array) -> Array:
    here = function(x)
    return np.column_stack([(function(x + step) - here) / _STEP for step in _STEP * np.eye(len(x))])
