"""What a fold flag and a counter buy: `python tests/hint_table.py`."""

import numpy as np

import modlse
from modlse_rs import fold_counts

RECORDS, COUNT, EFFORT, WRONG = 12, 600, 0.05, 0.01


def noisy_tone(rng, noise):
    return 9 * np.cos(0.031 * np.arange(COUNT) + rng.uniform(0, 7)) + rng.normal(0, noise, COUNT)


def pulses(rng, step):
    """Narrow ones, whose largest step is so many thresholds."""
    times = np.arange(COUNT)[:, None] - 100 * np.arange(1, 6) - rng.uniform(-20, 20, 5)
    signal = np.exp(-0.5 * (times / 1.5) ** 2) @ rng.uniform(0.6, 1, 5)
    return signal * step / abs(np.diff(signal)).max() + rng.normal(0, 0.01, COUNT)


SCENES = {
    "A slow tone in noise of 0.3 thresholds": lambda rng: noisy_tone(rng, 0.3),
    "The same in 0.45": lambda rng: noisy_tone(rng, 0.45),
    "The same in 1": lambda rng: noisy_tone(rng, 1),
    "Pulses with steps of 1.5 thresholds": lambda rng: pulses(rng, 1.5),
    "The same with steps of 3": lambda rng: pulses(rng, 3),
}


def hints(rng, counts):
    flags, is_wrong = np.diff(counts, prepend=counts[0]) != 0, rng.random(COUNT) < WRONG
    return {
        "nothing": {},
        "flag": {"events": flags},
        "flag, 1% wrong": {"events": flags ^ is_wrong},
        "1 bit": {"counter": (counts % 2, 1)},
        "2 bits": {"counter": (counts % 4, 2)},
        "2 bits, 1% wrong": {"counter": ((counts + is_wrong) % 4, 2)},
    }


def outcomes(rng, signal):
    """For each hint: whether all counts but the glitches' are right, and whether it is reliable."""
    samples, counts = modlse.fold(signal, 1), fold_counts(signal, 1)
    for known in hints(rng, counts).values():
        found = modlse.unfold(samples, 1, effort=EFFORT, **known)
        yield np.ptp(np.delete(found.counts - counts, found.glitches)) == 0, found.reliable


def main():
    rng = np.random.default_rng(0)
    print("| scene |", " | ".join(hints(rng, np.zeros(COUNT))), "|")
    for name, make in SCENES.items():
        right, reliable = np.array([list(outcomes(rng, make(rng))) for _ in range(RECORDS)]).T
        columns = (own.sum(axis=1) for own in (right, right & reliable, reliable & ~right))
        cells = (" / ".join(map(str, cell)) for cell in zip(*columns, strict=True))
        print("|", name, "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
