"""How a result prints, and what its picture shows."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import modlse
from commands import FREQUENCIES, RATE, SIZES, folded_tones, run, two_tones
from modlse._display import spectrum_text, with_error
from modlse._outline import Outline
from modlse.plots._canvas import envelope, outside

pytestmark = pytest.mark.usefixtures("empty_folder")


def result(count=512, real=True):
    return modlse.estimate(folded_tones(count, real), 1.0, rate=RATE)


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def drawn(figure, label):
    return [line for axes in figure.axes for line in axes.lines if line.get_label() == label]


@pytest.mark.parametrize(
    ("value", "std", "text"),
    [
        (886.91234, 0.0432, "886.912 ± 0.043"),
        (3418.4, 12.3, "3418 ± 12"),
        (204340.0, 17455.0, "204000 ± 17000"),
        (1.0, 0.0996, "1.00 ± 0.10"),
        (1.2345e-9, 2.1e-12, "1.2345e-09 ± 2.1e-12"),
        (0.9, 1.2e-9, "0.9000000000 ± 1.2e-09"),
        (3.0, 1e-16, "3.0000000000 ± 1e-16"),
        (-0.2, 0.0, "-0.2"),
        (5.0, np.inf, "5 ± ?"),
        (5.0, np.nan, "5 ± ?"),
    ],
)
def test_a_value_has_as_many_figures_as_its_error_allows(value, std, text):
    assert with_error(value, std) == text


def test_a_prompt_and_a_notebook_show_the_same_table():
    spectrum = replace(result(), notes=("<b> & more",), glitches=np.arange(25))
    page = ElementTree.fromstring(spectrum._repr_html_())
    assert len(page.findall("table/tbody/tr")) == 2
    assert page.find("ul/li").text == "<b> & more"
    assert all(text in repr(spectrum) for text in page.itertext())
    assert "8, 9 and 15 more" in repr(spectrum)


def test_a_long_table_is_cut_at_a_prompt_alone():
    spectrum = result()
    columns = ("frequencies", "amplitudes", "frequency_std", "amplitude_std", "phase_std")
    crowded = replace(spectrum, **{name: np.tile(getattr(spectrum, name), 15) for name in columns})
    assert "and 10 weaker lines" in repr(crowded)
    assert spectrum_text(crowded, every_line=True).count("±") == 3 * 30


def test_no_rate_is_not_called_hertz():
    assert "frequency (cycles/sample)" in repr(modlse.estimate(folded_tones(), 1.0))


@pytest.mark.parametrize("real", [True, False])
def test_the_spectrum_peaks_at_the_labelled_lines(real):
    figure = result(real=real).plot()
    where, levels = drawn(figure, "signal")[-1].get_data()
    assert where[levels.argmax()] == pytest.approx(FREQUENCIES[0], abs=2)
    assert levels.max() == pytest.approx(20 * np.log10(SIZES[0]), abs=0.1)
    labels = [float(text.get_text()) for axes in figure.axes for text in axes.texts]
    assert labels == pytest.approx(FREQUENCIES, abs=0.1)


def test_crowded_lines_all_get_a_label():
    harmonics = 0.01 * np.arange(1, 13)
    comb = np.cos(2 * np.pi * np.outer(np.arange(2000), harmonics)).sum(axis=1)
    figure = modlse.estimate(comb, 100, rate=44_101).plot()
    labels = [float(text.get_text()) for axes in figure.axes for text in axes.texts]
    assert sorted(labels) == pytest.approx(44_101 * harmonics, abs=0.1)


def test_a_long_record_is_drawn_with_few_points_and_its_trouble_shown():
    trouble = {"glitches": np.array([700]), "jumps": np.array([9000]), "reliable": False}
    figure = replace(result(100_000), **trouble).plot()
    assert max(len(line.get_xdata()) for axes in figure.axes for line in axes.lines) < 3000
    assert drawn(figure, "glitch")[-1].get_xdata() == pytest.approx([700 / RATE])
    assert "jump" in figure.axes[0].get_legend_handles_labels()[1]
    assert any("NOT RELIABLE" in text.get_text() for text in figure.texts)


def test_an_envelope_loses_no_spike():
    values = np.zeros(100_003)
    values[[0, -1]] = -1, 2
    _, low, high = envelope(values, 600)
    assert (len(low), low[0], high[-1]) == (600, -1, 2)


@pytest.mark.parametrize(
    ("stretches", "rest"),
    [
        ([], [[10, 90]]),
        ([[0, 100]], []),
        ([[10, 90]], []),
        ([[0, 5], [20, 40], [40, 80]], [[10, 20], [40, 40], [80, 90]]),
    ],
)
def test_what_no_stretch_holds(stretches, rest):
    assert outside(np.array(stretches, int).reshape(-1, 2), range(10, 90)).tolist() == rest


@pytest.mark.parametrize("block", [300, 2999])
def test_an_outline_does_not_depend_on_its_blocks(block):
    signal = two_tones(7001, real=False) * np.hanning(7001)
    signal[5000] = np.nan
    whole, cut = Outline(7001), Outline(7001)
    whole.add(signal / 2, signal, 7001)
    for at in range(0, 7001, block):
        cut.add(signal[at : at + block] / 2, signal[at : at + block], 7001)
    assert np.nanargmax(abs(signal)) in cut.close
    assert np.nanmax(cut.highs[:, 1]) == np.nanmax(signal.imag)
    for part in (lambda own: own.close_samples, Outline.spread, Outline.spectra):
        np.testing.assert_allclose(part(cut), part(whole), atol=1e-6)


def test_silence_is_drawn_for_pyplot_to_show():
    figure = modlse.estimate(np.zeros(16), 1.0).plot()
    assert pyplot.gcf() is figure
    modlse.estimate(np.zeros(16), 1.0).plot("out.pdf")
    assert (pyplot.get_fignums(), Path("out.pdf").read_bytes()[:4]) == ([figure.number], b"%PDF")


def test_a_channel_title_in_a_picture_stays_text():
    title = r"$\nonsense^$"
    channels = np.column_stack([folded_tones(), folded_tones(seed=1)])
    np.savetxt("in.csv", channels, delimiter=",", header=f"{title},B", comments="")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert run("estimate", "in.csv", "--threshold", 1, "--plot", "out.svg").status == 0
    assert title in "".join(ElementTree.parse("out.svg").getroot().itertext())
