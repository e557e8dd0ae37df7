"""Text that is no plain table: an FPGA's dumps, source code, and programs' own exports."""

from pathlib import Path

import numpy as np
import pytest

import modlse

pytestmark = pytest.mark.usefixtures("empty_folder")

CODES = np.round(2040 * np.sin(np.arange(160.0))).astype(int).tolist()
SLOW = modlse.fold(50 * np.sin(np.arange(900) / 700), 1.0).round(5).tolist()


def read(lines, end="\n", **keywords):
    Path("a.txt").write_text("\n".join(lines) + end)
    return modlse.read("a.txt", **keywords)


def ila(radix, cells, width=12, window=999):
    titles = f"Sample in Buffer,Sample in Window,TRIGGER,valid,top/adc[{width - 1}:0]"
    head = [titles] + [f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,{radix}"] * bool(radix)
    return head + [f"{m},{m % window},{int(not m)},1,{cell}" for m, cell in enumerate(cells)]


@pytest.mark.parametrize(
    ("radix", "form", "width"),
    [
        ("HEX", "03x", 12),
        ("HEX", "05x", 18),
        ("BINARY", "012b", 12),
        ("OCTAL", "o", 12),
        ("", "03x", 12),
    ],
)
def test_vivados_bits_are_in_twos_complement(radix, form, width):
    capture = read(ila(radix, [format(code % 2**width, form) for code in CODES], width))
    assert capture.samples.tolist() == CODES
    assert (capture.rate, capture.unit, capture.channels) == (None, None, ("top/adc", "valid"))


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_vivados_export_after_a_spreadsheet_has_saved_it(delimiter):
    lines = [line.replace(",", delimiter) for line in ila("SIGNED", CODES)]
    assert read(["Capture 3", *lines]).samples.tolist() == CODES


def test_vivados_numbers_are_as_they_stand():
    assert read(ila("SIGNED", CODES), channel="adc").samples.tolist() == CODES
    assert read(ila("UNSIGNED", [4095, 0] * 9)).samples.tolist() == [4095, 0] * 9
    assert read(ila("HEX", ["100", "200"] * 9)).samples.tolist() == [256, 512] * 9
    assert "window begins at sample 64" in read(ila("SIGNED", CODES, window=64)).notes[-1]
    with pytest.raises(ValueError, match="radix"):
        read(ila("ASCII", ["a"] * 20))


@pytest.mark.parametrize("has_clock", [False, True])
def test_signal_tap(has_clock):
    head = [
        "Groups:",
        "adc[11..0] =, adc[11], adc[0], hex",
        "",
        "Data:",
        "time unit: ns, clk, adc[11..0], ",
    ]
    cells = ["XXX", "XXX", *(f"{code % 4096:03X}" for code in CODES), "XXX"]
    rows = [(edge, cell) for cell in cells for edge in ("01" if has_clock else "X")]
    step = 5 if has_clock else 10
    capture = read(head + [f"{step * m}, {edge}, {cell}, " for m, (edge, cell) in enumerate(rows)])
    assert (capture.samples.tolist(), capture.rate) == (CODES, 1e8)


@pytest.mark.parametrize(("unit", "rate"), [("s", None), ("ns", None), ("us", 1e6)])
@pytest.mark.parametrize("bus", ["adc[0..-11]", "adc[-1..-12]", "adc"])
def test_signal_taps_row_numbers_and_fixed_point_buses(bus, unit, rate):
    head = ["Groups:", f"{bus} =, a, b, hex", "Data:", f"time unit: {unit}, {bus}, "]
    lines = head + [f"{m}, {code % 4096:03X}, " for m, code in enumerate(CODES)]
    for delimiter in ",;":
        capture = read([line.replace(",", delimiter) for line in lines])
        assert (capture.samples.tolist(), capture.rate) == (CODES, rate)


@pytest.mark.parametrize(
    ("radix", "form"), [("HEX", "03x"), ("BINARY", "012b"), ("OCTAL", "04o"), ("", "012b")]
)
def test_a_bus_with_no_range_in_its_title(radix, form):
    lines = ila(radix, [format(code % 4096, form) for code in CODES])
    capture = read([line.replace("[11:0]", "") for line in lines])
    assert (capture.samples.tolist(), "of 12 bits" in capture.notes[-1]) == (CODES, True)


@pytest.mark.parametrize("encoding", ["ascii", "utf-16-le"])
@pytest.mark.parametrize("body", ["Values:\n0\t0.0\n\t0.4\n", "Binary:\n\1\2\3\4"])
def test_spices_raw_files_are_refused_by_name(encoding, body):
    head = "Title: amp\nPlotname: Transient Analysis\nNo. Variables: 2\nNo. Points: 1\n"
    Path("a.raw").write_bytes((head + body).encode(encoding))
    with pytest.raises(ValueError, match="SPICE"):
        modlse.read("a.raw")


@pytest.mark.parametrize(
    "axis", [[1, 2, 3, 4] * 10, [9, 6, 3] * 14, range(40, 0, -1), np.repeat([1, 2, 3], 14)]
)
def test_a_swept_frequency_is_a_spectrum(axis):
    with pytest.raises(ValueError, match="spectrum"):
        read(["FREQ;gain", *(f"{f}e6;{code}" for f, code in zip(axis, CODES, strict=False))])


def test_a_measured_frequency_is_a_signal():
    assert read(["freq,gain", *(f"{code}.5,1" for code in CODES)]).channel == "freq"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("end", ["", "160,-1"])
@pytest.mark.parametrize("zeros", [4, 300_000])
def test_a_tail_of_zero_bytes_is_noted_and_a_cut_row_left_out(encoding, end, zeros):
    rows = "".join(f"{m},{code}\n" for m, code in enumerate(CODES))
    Path("a.csv").write_bytes(f"t (ms),y\n{rows}{end}".encode(encoding) + bytes(zeros))
    capture = modlse.read("a.csv")
    assert (capture.samples.tolist(), "zero bytes" in capture.notes[-1]) == (CODES, True)


@pytest.mark.parametrize(
    "lines",
    [
        [f"{code % 4096:03X}" for code in CODES],
        [str(code) for code in CODES],
        ["short x[] = {", *(f"{code}," for code in CODES), "};"],
        [":WFMP:XIN 1;YMU 1;:CURV " + ",".join(map(str, CODES))],
    ],
    ids=["hex", "column", "C", "ISF"],
)
def test_one_channel_has_no_second_and_no_q(lines):
    assert read(lines, channel=1).samples.tolist() == CODES
    with pytest.raises(ValueError, match="no channel '2'"):
        read(lines, channel=2)
    with pytest.raises(ValueError, match="iq needs"):
        read(lines, iq=True)


def test_an_unknown_code_is_a_gap():
    lines = ila("HEX", ["001"] * 9 + ["xxx"] + ["002"] * 9)
    with pytest.raises(ValueError, match="sample 9 is no code"):
        read(lines)
    assert np.isnan(read(lines, nan_policy="omit").samples[9])


def test_bare_hex_is_signed_unless_that_tears_it_apart():
    signed = read(["// dump"] + [f"{code % 4096:03X}" for code in CODES])
    assert (signed.samples.tolist(), "two's complement" in signed.notes[0]) == (CODES, True)
    offset = [2048 + code // 3 for code in CODES]
    assert read([f"{code:03x}" for code in offset]).samples.tolist() == offset
    assert read(["1e3", "2e3"] * 20).samples.tolist() == [1000, 2000] * 20


def test_hex_in_a_table_is_refused():
    with pytest.raises(ValueError, match="hex"):
        read(["n,adc"] + [f"{m},{256 + m % 13:x}" for m in range(200)])


def wrapped(cells):
    return [", ".join(cells[at : at + 8]) + "," for at in range(0, len(cells), 8)]


@pytest.mark.parametrize(
    ("opening", "form", "closing"),
    [
        ("#include <stdint.h>\n/* x[2] = {1} */\nconst int16_t adc[160] = {", "{}", "};"),
        ("static float adc[] =\n{ // volts", "{}.0f", "};"),
        ("const int16_t adc[N] PROGMEM = {", None, "};"),
        ("adc = [", "{}", "]"),
    ],
)
def test_an_array_in_source_code_is_one_record(opening, form, closing):
    cells = [form.format(code) if form else hex(code % 2**16) for code in CODES]
    assert read([opening, *wrapped(cells), closing]).samples.tolist() == CODES
    with pytest.raises(ValueError, match="cut short"):
        read([opening, *wrapped(cells)])


def test_two_arrays_are_channels():
    lines = ["int a[] = {1, 2, 3};", "int b[] = {", *wrapped(list(map(str, CODES))), "};"]
    assert read(lines, channel="b").samples.tolist() == CODES


@pytest.mark.parametrize("gap", [" ", "\t", ","])
def test_rs_row_names_have_no_title(gap):
    rows = [
        gap.join([f'"{m + 1}"', str(m / 500), str(code), str(-code)])
        for m, code in enumerate(CODES)
    ]
    capture = read([gap.join(['"time"', '"left"', '"right"']), *rows], channel="left")
    assert (capture.samples.tolist(), capture.rate) == (CODES, 500)


@pytest.mark.parametrize("timed", [False, True])
def test_audacitys_channels_take_turns(timed):
    head = ["a.txt   2 channels (stereo)", "Left channel then right channel on alternate lines."]
    head += ["Sample Rate: 8000 Hz. Sample values on linear scale.", ""]
    rows = [
        f"{m / 8000:.6f}\t" * timed + f"{x:.5f}"
        for m, code in enumerate(CODES)
        for x in (code, -code)
    ]
    capture = read(head + rows, channel=2)
    assert ((-capture.samples).tolist(), capture.rate) == (CODES, 8000)
    with pytest.raises(ValueError, match="linear"):
        read(["Sample Rate: 8000 Hz. Sample values on dB scale.", *rows])


@pytest.mark.parametrize("repeats", [1, 900])
@pytest.mark.parametrize("spacing", ["", "\n"])
def test_a_blank_row_with_no_times_is_noted_or_is_a_gap(repeats, spacing):
    lines = [f"{code}{spacing}" for code in CODES * repeats]
    assert read(lines, end="\n\n\n").notes == ()
    lines[70] = spacing
    assert "(sample 70)" in read(lines).notes[0]
    samples = read(lines, nan_policy="omit").samples
    assert (len(samples), np.flatnonzero(np.isnan(samples)).tolist()) == (len(lines), [70])


@pytest.mark.parametrize(("form", "cut"), [("{:.4e}", 1), ("{:.4e}", 4), ("{:.5f}", 2)])
def test_a_number_that_is_cut_short_is_left_out(form, cut):
    lines = [f"{m / 100},{form.format(code / 999)}" for m, code in enumerate(CODES)]
    assert len(read(lines, end="").samples) == 160
    capture = read([*lines[:-1], lines[-1][:-cut]], end="")
    assert (len(capture.samples), "middle of a number" in capture.notes[0]) == (159, True)


def test_an_empty_q_is_noted():
    capture = read(["t (s),I,Q"] + [f"{m},{code}," for m, code in enumerate(CODES)])
    assert capture.notes == ("column Q is empty, so I was read alone, as real samples",)


def test_a_slow_folded_tone_is_no_clock():
    assert read([f"{x},{m % 7}" for m, x in enumerate(SLOW)]).samples.tolist() == SLOW
    np.save("a.npy", np.c_[SLOW, np.arange(900) % 7])
    assert modlse.read("a.npy").samples.tolist() == SLOW
