"""Prints the speed on recordings in docs/performance.md: `python tests/recording_speed.py`."""

import modlse
from modlse.bench.changing import rows_of
from test_recordings import RECORDINGS, leads, scaled

if __name__ == "__main__":
    piano, speech = (
        modlse.read(RECORDINGS / f"{name}.wav").samples for name in ("piano", "speech-female")
    )
    ecg = leads("ecg-mitbih-100", 2)[0]
    cases = (
        ("a piano", piano, 30),
        ("speech", speech, 10),
        ("speech", speech, 25),
        ("an ECG", ecg, 6),
    )
    for name, signal, peak in cases:
        scene = scaled(signal[: 2**17], peak)
        for row in rows_of(f"{name} at {peak} thresholds", scene.clean + scene.noise, repeats=5):
            print(f"{row.work}\n    {row.figures()}  {row.verdict()}")
