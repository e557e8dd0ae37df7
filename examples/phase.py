"""A vibrating target through fades, and a fast encoder: `python examples/phase.py phase.png`."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import modlse

rng, m = np.random.default_rng(3), np.arange(3000)

motion = 14 * np.sin(0.5 * m) * np.sin(np.pi * m / len(m)) ** 2 + 0.004 * m
strength = 1 - sum(0.97 * np.exp(-(((m - middle) / 60) ** 2)) for middle in (900, 2100))
iq = strength * np.exp(1j * motion) + rng.normal(0, 0.04, (len(m), 2)) @ [1, 1j]

turns = np.cumsum(2.2 * np.sin(np.pi * m / len(m)) ** 4 * (1 + 0.2 * np.sin(m / 70)))
codes = np.floor(4096 * turns).astype(np.int32) % 4096

figure, axes = plt.subplots(
    2, 2, figsize=(10, 5.5), sharex=True, sharey="row", layout="constrained"
)
for row, title, truth, given, wrapped, period in (
    (axes[0], "radar I/Q with two fades", motion / (2 * np.pi), iq, np.angle(iq), 2 * np.pi),
    (axes[1], "12-bit encoder, up to 2.6 turns a sample", turns, codes, codes, 4096),
):
    ours, stretches = modlse.unwrap(given, period=period, return_stretches=True)
    results = {"numpy": np.unwrap(wrapped, period=period), "modlse": ours}
    for axis, (name, result) in zip(row, results.items(), strict=True):
        axis.plot(truth, color="0.8", linewidth=3, label="truth")
        axis.plot(result / period, linewidth=0.7, label=f"{name}.unwrap")
        axis.set_title(f"{name}.unwrap: {title}", fontsize=10)
    for start, stop in np.r_[0, stretches.ravel(), len(m)].reshape(-1, 2):
        if start < stop:
            row[1].axvspan(start, stop, color="tab:orange", alpha=0.3, linewidth=0)
    row[0].set_ylabel("turns")
    print(f"{title}: sure of {stretches.tolist()}")
for axis in axes[1]:
    axis.set_xlabel("sample")
axes[1, 0].legend(loc="upper left")
figure.savefig(sys.argv[1] if sys.argv[1:] else "phase.png", dpi=100)
