"""Saves capture.csv: what a scope would record at the output of an imperfect folding circuit."""

import numpy as np

from modlse.simulate import modulo_adc, tones

RATE = 100_000.0
COUNT = 2000

signal = tones([1210.0, 3170.0, 4730.0], [6.0, 0.8j, 0.02], COUNT, rate=RATE, real=True)
# The circuit is built to fold at 1 V, but folds 4% late and takes time to reset.
volts = modulo_adc(signal, 1.0, step_error=0.04, reset_time=0.02, noise_after=0.01, rng=1)
milliseconds = 1000 * np.arange(COUNT) / RATE
np.savetxt(
    "capture.csv",
    np.column_stack([milliseconds, volts]),
    fmt="%.4f",
    delimiter=",",
    header="Time (ms),CH1 (V)",
    comments="",
)
