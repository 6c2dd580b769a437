"""Small experiments with known lines, for the window's tests."""

from dataclasses import replace

import numpy as np

from nmrcore import Axis, Dataset, Recipe, Schedule, Step, export

H = Axis("1H", 64, 2000.0, 500.0, 8.0)
N = Axis("15N", 48, 1500.0, 50.0, 118.0)
C = Axis("13C", 12, 1500.0, 125.0, 175.0)
PEAKS = ((125.0, 9.0, 1.0), (110.0, 8.2, 0.7), (119.0, 7.1, 0.5))  # 15N, 1H, amplitude


def line(axis, ppm, width_hz=25.0):
    return np.exp((2j * np.pi * (ppm - axis.carrier_ppm) * axis.mhz - np.pi * width_hz) * axis.seconds)


def _rows(signal):
    return np.stack([signal.real, signal.imag], axis=-1).ravel()


def _noisy(data, axes):
    real, imaginary = np.random.default_rng(1).normal(0, 0.01, (2, *data.shape))
    return Dataset(data + real + 1j * imaginary, axes)


def hsqc(nus=False):
    full = _noisy(sum(a * np.outer(_rows(line(N, n)), line(H, h)) for n, h, a in PEAKS), (N, H))
    kept = [0, 1, 2, 3, 5, 6, 9, 11, 14, 18, 19, 24, 29, 33, 40, 47]
    return full.undersampled(Schedule(np.array(kept), (N.size,))) if nus else full


def hnco():
    """The peaks at 172, 175 and 178 ppm of 13C."""
    nitrogen = replace(N, size=16)
    parts = (
        a * np.einsum("i,j,k", _rows(line(C, 172 + 3 * k)), _rows(line(nitrogen, n)), line(H, h))
        for k, (n, h, a) in enumerate(PEAKS)
    )
    return _noisy(sum(parts), (C, nitrogen, H))


def proton(degrees=0.0):
    axis = replace(H, size=512)
    return _noisy(sum(a * line(axis, h, 8) for _, h, a in PEAKS) * np.exp(1j * np.radians(degrees)), (axis,))


def plain_recipe(dataset):
    """Every setting given, and no phase correction, so that nothing rests on a guess."""
    steps = []
    for name, axis in zip("xyz", dataset.axes[::-1], strict=False):
        if name == "y" and dataset.schedule is not None:
            steps.append(Step("reconstruct", {"method": "ist"}))
        if axis.domain == "time":
            steps += [
                Step(kind, {"axis": name}) for kind in ("first-point", "window", "zero-fill", "transform")
            ]
            steps += [Step("phase", {"axis": name, "p0": 0.0, "p1": 0.0}), Step("real", {"axis": name})]
    return Recipe(tuple(steps))


def folder(path, nus=True):
    """The HSQC as a Bruker experiment."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return export(hsqc(nus), path, format="bruker-ser")
