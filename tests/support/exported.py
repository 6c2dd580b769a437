"""Exports as nmrglue alone reads them, and small data to export."""

import warnings

import nmrglue as ng
import numpy as np

from nmrcore import Axis, Dataset, Recipe, Step

SHIFTS = {"13C": 176.2, "15N": 124.3, "1H": 6.9}


def read_back(path):
    """The array and the ppm scale of each axis, from an NMRPipe file, a UCSF file or a Bruker folder."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        if path.is_dir():
            dic, data = ng.bruker.read_pdata(str(path / "pdata" / "1"))
            udic = ng.bruker.guess_udic(dic, data)
            return data, [ng.fileiobase.uc_from_udic(udic, i).ppm_scale() for i in range(data.ndim)]
        module = ng.sparky if path.suffix == ".ucsf" else ng.pipe
        dic, data = module.read(str(path) if module is ng.sparky else path.read_bytes())
        return data, [module.make_uc(dic, data, i).ppm_scale() for i in range(data.ndim)]


def one_peak(*sizes, delay=0.0):
    """The hypercomplex FID of one line at SHIFTS, in one to three dimensions. `delay` is that of y."""
    plans = [
        ("13C", 1500.0, 150.9, 174.0, 0.0),
        ("15N", 2000.0, 60.8, 118.0, delay),
        ("1H", 6000.0, 600.1, 4.7, 0.0),
    ]
    data, axes = np.ones(()), []
    for size, (nucleus, sw_hz, mhz, carrier, late) in zip(sizes, plans[-len(sizes) :], strict=True):
        time = (np.arange(size) + late) / sw_hz
        line = np.exp((2j * np.pi * (SHIFTS[nucleus] - carrier) * mhz - 3 * sw_hz / size) * time)
        data = np.multiply.outer(data, line if nucleus == "1H" else line.view(float))
        axes.append(Axis(nucleus, size, sw_hz, mhz, carrier, delay=late))
    return Dataset(data, axes)


def by_hand(*names, method=None):
    """A recipe with nothing left to find: for each axis a cosine window, zero fill, and no phase."""
    steps = []
    for name in names:
        if name == "y" and method:
            steps.append(Step("reconstruct", {"method": method}))
        on = {"axis": name}
        steps += [Step(kind, on) for kind in ("first-point", "window", "zero-fill", "transform")]
        steps += [Step("phase", on | {"p0": 0, "p1": 0}), Step("real", on)]
    return Recipe(tuple(steps))
