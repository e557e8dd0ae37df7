"""Rows that hold no tones: a wave along a fibre, and a white jammer on an array. It prints the
share of the counts that are right, and draws rows.png."""

import numpy as np
from matplotlib.figure import Figure

import modlse

rng = np.random.default_rng(0)

# Broadband strain that is loud in the middle of the fibre, and travels half a sample a channel.
frequencies, channels = np.fft.rfftfreq(2048), np.arange(48)[:, None]
spectrum = np.fft.rfft(rng.normal(size=2048)) * (frequencies < 0.3)
wave = np.fft.irfft(spectrum * np.exp(-1j * np.pi * frequencies * channels))[:, :1000]
strain = wave / wave.std() * (0.05 + 2 * np.exp(-(((channels - 28) / 14) ** 2)))
strain += rng.normal(0, 0.03, strain.shape)

# White noise from two directions, 40 dB apart, at 16 antennas half a wavelength apart.
steering = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(np.radians([-37, 21]))))
sources = rng.normal(size=(2, 512, 2)) @ [1, 1j] * [[7], [0.07]]
antennas = steering @ sources + rng.normal(0, 0.007, (16, 512, 2)) @ [1, 1j]

right, unfolded = {}, {}
for name, signal in {"fibre": strain, "array": antennas}.items():
    rows = modlse.unfold_channels(modlse.fold(signal, 1.0), 1.0)
    unfolded[name] = np.array([row.samples for row in rows])
    right[name] = np.mean(abs(unfolded[name] - signal) < 1)
    print(f"{name}: {right[name]:.1%} of the counts are right")

figure = Figure((11, 3.6), layout="constrained")
*panels, beams = figure.subplots(1, 3, width_ratios=(2, 2, 3))
shown = {"as sampled": modlse.fold(strain, 1.0), "unfolded together": unfolded["fibre"]}
for panel, (title, rows) in zip(panels, shown.items(), strict=True):
    image = panel.imshow(rows[:, 400:480], "RdBu_r", vmin=-4, vmax=4, aspect="auto")
    panel.set(title=f"A fibre, {title}", xlabel="sample", ylabel="channel")
figure.colorbar(image, ax=panels, label="thresholds")

angles = np.linspace(-90, 90, 721)
looks = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(np.radians(angles))))
for title, rows in zip(shown, (modlse.fold(antennas, 1.0), unfolded["array"]), strict=True):
    gains = np.sum(looks.conj() * np.linalg.solve(np.cov(rows), looks), axis=0).real
    beams.plot(angles, -10 * np.log10(gains), label=title)
beams.set(title="A jammed array (Capon's spectrum)", xlabel="direction (degrees)", xlim=(-90, 90))
beams.set(ylabel="dB re threshold")
beams.legend(frameon=False)
figure.savefig("rows.png", dpi=100)
