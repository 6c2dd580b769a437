"""Error and time of auto (here the same as bayes) and ist on measured spectra, by the shared score.py."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "shared/bench"))
sys.dont_write_bytecode = True

import score  # noqa: E402


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["auto", "ist"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    met = [score.measured(method, args.seed, args.repeats) for method in args.methods]
    return all(met)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
