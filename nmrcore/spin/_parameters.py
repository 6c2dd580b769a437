"""The values of a spin system that a fit refines, as one vector."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from nmrcore._errors import InputError
from nmrcore._types import Array
from nmrcore.spin._system import SpinSystem

_UNITS = {"shift": "ppm", "j": "Hz", "width": "Hz", "weight": ""}
_WIDTHS_HZ = (1e-3, 1e4)
_WEIGHTS = (1e-9, 1e5)


@dataclass(frozen=True)
class Parameter:
    """One refined value, such as "shift A", "j A-B", "width A" or "weight ethanol".

    Its standard error is infinite if the spectrum does not determine it.
    """

    name: str
    value: float
    error: float
    unit: str
    start: float


class Unknowns:
    """Shifts and couplings in Hz, and the logarithms of widths and weights.

    Attributes:
        start: The vector of the system as it was given.
        limits: The lowest and the highest vector.
    """

    def __init__(
        self, system: SpinSystem, observe: str, mhz: float, region: tuple[float, float], fixed: Iterable[str]
    ) -> None:
        self._system, self._mhz = system, mhz
        low, high = region
        seen = [spin for spin in system.spins if spin.isotope == observe and low <= spin.shift_ppm <= high]
        if not seen:
            raise InputError(f"no {observe} spin of the system lies between {low:.3f} and {high:.3f} ppm")
        names = {spin.name for spin in seen}
        weights = {spin.molecule: system.weights.get(spin.molecule, 1.0) for spin in seen}
        del weights[max(weights, key=weights.__getitem__)]  # The scale stands for the largest.
        values = {
            **{f"shift {spin.name}": spin.shift_ppm for spin in seen},
            **{f"j {c.name}": c.j_hz for c in system.couplings if names.intersection(c.spins)},
            **{f"width {spin.name}": spin.width_hz for spin in seen if system.relaxation is None},
            **{f"weight {molecule}": weight for molecule, weight in weights.items()},
        }
        held = [fixed] if isinstance(fixed, str) else list(fixed)
        for name in held:
            if name not in values and name not in _UNITS:
                raise InputError(f"{name!r} cannot be fixed; choose from {', '.join([*_UNITS, *values])}")
        self._given = {name: value for name, value in values.items() if not {name, _kind(name)} & {*held}}
        if not self._given:
            raise InputError("every parameter is fixed, so there is nothing to fit")
        self._logarithmic = self.of_kind("width", "weight")
        self._factors = np.where(self.of_kind("shift"), mhz, 1.0)
        ranges = {"shift": (low - 1, high + 1), "j": (-1e5, 1e5), "width": _WIDTHS_HZ, "weight": _WEIGHTS}
        lowest, highest = np.transpose([ranges[_kind(name)] for name in self._given])
        self.limits = self._vector(lowest), self._vector(highest)
        self.start = self._vector(np.clip(list(self._given.values()), lowest, highest))

    def of_kind(self, *kinds: str) -> Array:
        """True for the unknowns of these kinds."""
        return np.array([_kind(name) in kinds for name in self._given])

    def system(self, x: Array) -> SpinSystem:
        """The spin system with these values."""
        new, old = dict(zip(self._given, self._values(x).tolist(), strict=True)), self._system
        spins = []
        for spin in old.spins:
            width = new.get(f"width {spin.name}")
            t2_s = spin.t2_s if width is None else 1 / (math.pi * width)
            spins.append(replace(spin, shift_ppm=new.get(f"shift {spin.name}", spin.shift_ppm), t2_s=t2_s))
        couplings = (replace(c, j_hz=new.get(f"j {c.name}", c.j_hz)) for c in old.couplings)
        weights = {
            name.removeprefix("weight "): value for name, value in new.items() if _kind(name) == "weight"
        }
        return replace(
            old, spins=tuple(spins), couplings=tuple(couplings), weights={**old.weights, **weights}
        )

    def parameters(self, x: Array, errors: Array) -> tuple[Parameter, ...]:
        """The values and their errors in users' units."""
        values = self._values(x)
        errors = errors * np.where(self._logarithmic, values, 1 / self._factors)
        rows = zip(self._given.items(), values.tolist(), errors.tolist(), strict=True)
        return tuple(
            Parameter(name, value, error, _UNITS[_kind(name)], was) for (name, was), value, error in rows
        )

    def _vector(self, values: Array) -> Array:
        x = values * self._factors
        x[self._logarithmic] = np.log(values[self._logarithmic])
        return np.asarray(x)

    def _values(self, x: Array) -> Array:
        values = x / self._factors
        values[self._logarithmic] = np.exp(x[self._logarithmic])
        return np.asarray(values)


def _kind(name: str) -> str:
    return name.partition(" ")[0]
