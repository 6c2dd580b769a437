"""Figs. 1 and 2 of Ying et al. 2018 on a coarse grid: how many lines from how few samples?"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.trials import comparators, complete, error, trial

PANELS = {
    "Fig. 1, top: undamped": {"damped": False},
    "Fig. 1, bottom: undamped, 1.5 steps apart": {"damped": False, "gap": 1.5},
    "Fig. 2: damped": {"damped": True},
}
LINES = {20: (2, 4, 6), 40: (4, 8, 12), 60: (6, 12, 18)}  # For each number of samples.


def row(label, kind, trials):
    """Successes in each cell. Past a cell with none, more lines are not tried (None)."""
    cells = []
    for count, ranks in LINES.items():
        successes = trials
        for rank in ranks:
            method, options = comparators(rank)[label]
            cases = (trial(rank, count, seed, **kind) for seed in range(trials))
            recovered = (error(complete(x, at, method, **options).signal, x) <= 1e-3 for x, at in cases)
            successes = sum(recovered) if successes else None
            cells.append(successes)
    return cells


def main(trials):
    passed = True
    for title, kind in PANELS.items():
        print(f"\n{title}; successes of {trials}")
        print(
            f"{'lines/samples':14}" + "".join(f"{f'{r}/{m}':>7}" for m in LINES for r in LINES[m]) + "    all"
        )
        totals = {}
        for label in comparators(1):
            if label == "anm" and kind["damped"]:
                continue
            cells = row(label, kind, trials)
            totals[label] = sum(filter(None, cells))
            print(
                f"{label:14}" + "".join(f"{'-' if n is None else n:>7}" for n in [*cells, totals[label]]),
                flush=True,
            )
        passed &= totals["hvaf"] == max(totals.values())
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4, help="in each cell; the paper has 100")
    sys.exit(0 if main(parser.parse_args().trials) else 1)
