"""Prints the table of circuits in docs/circuits.md: `python tests/circuit_table.py`."""

import numpy as np

import circuits
import modlse

RECORDS = 10
FAULTS = {
    "A reset of 0.3 samples": circuits.SLOW["brief reset"],
    "Of 1.4": circuits.SLOW["reset"],
    "Of 2.6": circuits.SLOW["long reset"],
    "A pole of 0.45 samples": circuits.SLOW["pole"],
    "A reset of 1, with hysteresis": circuits.SLOW["reset and hysteresis"],
    "A filter at 0.4 of the rate": circuits.SLOW["filter"],
    "Levels off by up to 1% of a step": circuits.UNEVEN["levels"],
    "Steps down 0.3% short": circuits.UNEVEN["directions"],
    "Three folds each way, then a rail": circuits.UNEVEN["out of folds"],
}


def cell(make, faults):
    """The median errors before and after mending, in dB over the noise; how many are reliable."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(RECORDS):
        capture = make(rng, **faults)
        found = modlse.unfold(capture.samples, 1)
        rows.append([*map(capture.error_db, (found.unfolded, found.mended())), found.reliable])
    before, after, _ = np.median(rows, axis=0)
    return f"{before:.0f} → {after:.1f} ({np.sum(rows, axis=0)[2]:.0f})"


def main():
    for name, faults in FAULTS.items():
        cells = (cell(make, faults) for make in (circuits.tones, circuits.bandlimited))
        print("|", name, "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
