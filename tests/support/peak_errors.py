"""Monte Carlo trials of a peak table's errors, against bounds that are worked out independently here."""

import numpy as np

import nmrcore
from nmrcore import Axis, Dataset
from support.peaks import NITROGEN, PROTON, decays, fid_2d, nearest, processed, white

AXIS = Axis("1H", 1024, 2000.0, 500.0, 5.0)
# ppm, width in Hz, amplitude: a strong line, a weak one, a broad one, and a pair that overlaps
LINES = np.array([[6.2, 3, 3.0], [5.5, 2, 0.25], [3.6, 40, 2.0], [4.5, 6, 1.5], [4.484, 6, 1.2]])
# f1 and f2 in ppm, their widths in Hz, amplitude: two share a column, and one is negative
PEAKS = np.array(
    [
        [122.1, 8.7, 12, 15, 1.0],
        [110.3, 8.7, 20, 20, 0.7],
        [115.2, 7.9, 10, 25, -0.8],
        [127.4, 7.2, 25, 12, 0.5],
    ]
)


def bound(model, values, noise):
    """The Cramér-Rao bound of each value, from the numerical slopes of the whole model."""
    steps = 1e-6 * np.eye(values.size).reshape(-1, *values.shape)
    slopes = np.array([(model(values + step) - model(values - step)).ravel() / 2e-6 for step in steps])
    return noise * np.sqrt(np.diag(np.linalg.inv((slopes.conj() @ slopes.T).real))).reshape(values.shape)


def trials_1d(count, seed=0, noise=0.2):
    """Misses in units of the stated errors, by column; shift misses in units of the bound; wrong counts."""

    def model(values):
        return values[:, 2] * np.exp(1j * values[:, 3]) @ decays(AXIS, values[:, 0], values[:, 1])

    rng, values = np.random.default_rng(seed), np.column_stack([LINES, np.zeros(len(LINES))])
    truth = dict(zip(("ppm", "width_hz", "amplitude", "phase_deg"), values.T, strict=True))
    centred = np.column_stack([np.full(len(values), AXIS.carrier_ppm), values[:, 1:]])
    alone = (processed(Dataset(model(line[None]), (AXIS,))) for line in centred)
    truth["height"] = np.array([result.spectrum.real.max() for result in alone])
    data = (Dataset(model(values) + noise * white(AXIS.size, rng), (AXIS,)) for _ in range(count))
    tables = [nmrcore.find_peaks(processed(dataset)) for dataset in data]
    return _scores(tables, truth, {"ppm": bound(model, values, noise)[:, 0]})


def trials_2d(count, fraction=1.0, seed=0, noise=0.15):
    """The same for a 2D experiment, with a new schedule in each trial. The bound is that of its samples."""
    rng, tables, bounds = np.random.default_rng(seed), [], []
    names = ("f1_ppm", "f2_ppm", "f1_width_hz", "f2_width_hz")
    truth = dict(zip(names, PEAKS.T, strict=False))
    alone = [processed(fid_2d(peak, 0, rng)).spectrum.real for peak in _on_points(PEAKS)]
    truth["height"] = np.array([values.flat[abs(values).argmax()] for values in alone])
    truth["volume"] = np.array([values.sum() for values in alone])
    for trial in range(count):
        schedule = nmrcore.make_schedule((NITROGEN.size,), fraction, seed=seed + trial)

        def measured(values, noise=0.0, schedule=schedule):
            dataset = fid_2d(values, noise, rng)
            return dataset.undersampled(schedule) if fraction < 1 else dataset

        tables.append(nmrcore.find_peaks(processed(measured(PEAKS, noise))))
        if trial < 3:
            bounds.append(bound(lambda values: measured(values).data, PEAKS, noise))
    least = np.sqrt(np.mean(np.square(bounds), axis=0))
    return _scores(tables, truth, {"f1_ppm": least[:, 0], "f2_ppm": least[:, 1]})


def _on_points(peaks):
    return np.column_stack(
        [np.tile([NITROGEN.carrier_ppm, PROTON.carrier_ppm], (len(peaks), 1)), peaks[:, 2:]]
    )


def _scores(tables, truth, bounds):
    positions = np.column_stack([truth[name] for name in bounds])
    found = [nearest(table, positions, [10, 1][-len(bounds) :]) for table in tables]
    misses = {name: np.array([table[name] - values for table in found]) for name, values in truth.items()}
    stated = {name: miss / [table[f"{name}_error"] for table in found] for name, miss in misses.items()}
    wrong = sum(len(table) != len(positions) for table in tables)
    return stated, {name: misses[name] / least for name, least in bounds.items()}, wrong


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
