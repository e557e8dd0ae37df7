"""Writes circuit.csv: a test tone through a circuit that is slow, uneven and short of folds."""

import numpy as np

from modlse.simulate import modulo_adc, tones

RATE, COUNT = 1e6, 4000

signal = tones([5230.0, 17_910.0], [9.6, 0.01], COUNT, rate=RATE, real=True)
volts = modulo_adc(
    signal,
    1.0,
    reset_time=0.8,
    time_constant=0.3,
    level_errors=[0.004, -0.012, 0.006, 0.0, 0.0, 0.002, 0.021, 0.017, -0.008],
    most_folds=4,
    rail=1.3,
    noise_after=0.002,
    rng=0,
)
table = np.column_stack([np.arange(COUNT) / RATE, volts])
np.savetxt("circuit.csv", table, fmt="%.6f", delimiter=",", header="Time (s),OUT (V)", comments="")
