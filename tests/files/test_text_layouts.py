"""Each maker's layout, written here with made-up numbers, gives the same samples and rate."""

from pathlib import Path

import numpy as np
import pytest

import modlse

COUNT = 40
A = np.round(2 * np.sin(0.9 * np.arange(COUNT) + 1), 3)
B = np.round(np.cos(0.4 * np.arange(COUNT)), 3)
CODES = np.rint(1000 + 400 * A)


def rows(pattern, beside=()):
    """`pattern` for each sample at 250 kS/s, after the cells of `beside` while they last."""
    lines = []
    for k in range(COUNT):
        t = (k - 10) * 4e-6
        fields = {"k": k, "n": k + 1, "t": t, "ms": t * 1e3, "us": t * 1e6, "a": A[k], "b": B[k]}
        lead = beside[k] if k < len(beside) else ",," if beside else ""
        lines.append(lead + pattern.format(**fields, code=int(CODES[k]), tick=4 * k + 700))
    return "\n".join(lines) + "\n"


def commas(text):
    return text.replace(".", ",")


TDS = ["Record Length,4.0e+01,", "Sample Interval,4.000000e-06,", "Trigger Point,1.0e+01,", ",,"]
TDS += ["Source,CH2,", "Vertical Units,V,", "Vertical Scale,5.0e-01,", "Horizontal Units,s,"]
TDS += ["Pt Fmt,Y,", "Yzero,0.0e+00,", "Model Number,TDS2012B,", "Firmware Version,FV:v22.11,"]
DPO = ['"Record Length",40,"Points"', '"Sample Interval",4e-006,s', '"Trigger Time",0.31,s']
SDS = ["Record Length,Analog:40,,Source,CH1\nSample Interval,CH1:4e-6,,Second,Volt\nUnits,CH1:V,"]
DIGILENT = "#Digilent WaveForms Oscilloscope Acquisition\n#Date Time: 2024-03-05 15:48:44.807\n"
DIGILENT += "#Sample rate: 250000Hz\n#Samples: 40\n#Channel 1: Range: 500 mV/div Offset: 0 V\n\n"
LECROY = "LECROYWR64Xi,1234,Waveform\nSegments,1,SegmentSize,40\n"
LECROY += "Segment,TrigTime,TimeSinceSegment1\n#1,24-Feb-2016 16:34:36,0   \nTime,Ampl\n"
YOKOGAWA = '"TraceName","CH1  ","CH2  "\n"VUnit","V","V"\n"SampleRate",1250000.0,1250000.0\n'
YOKOGAWA += '"HResolution",4.0E-06,4.0E-06\n"HUnit","s","s"\n"Time","19:12:02.1","19:12:02.1"\n\n'
LABVIEW = "Channels\t1\t\nSamples\t40\t\nY_Unit_Label\tVolts\t\nDelta_X\t4.0E-6\t\n"
LABVIEW += "***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n"

TIMED = {
    "tektronix tds": (rows(",{t:17.12f},{a:10.5f},", TDS), "CH2", "V"),
    "tektronix dpo": (rows(",{t:.8e},{a}", DPO), None, None),
    "tektronix mso": (
        "Model,MSO2024\nFirmware Version,1.25\n\nPoint Format,Y,\nHorizontal Units,S,\n"
        "Sample Interval,4e-06,\nProbe Attenuation,10,10\nVertical Units,V,V\n,,\nLabel,,\n"
        "TIME,CH1,CH2\n" + rows("{t:.4e},{a},{b}"),
        "CH1",
        "V",
    ),
    "siglent": (
        "Record Length,Analog:40\nSample Rate,250000.0\nVertical Scale,CH1: 0.05\n"
        "Horizontal Scale, 0.00001\nSecond,Volt\n" + rows("{t:.11f},{a:.5f}"),
        None,
        "V",
    ),
    "siglent with source": (
        "Sample Interval,4.0E-06\nVertical Units,CH3:V\nSource,CH3\nSecond,Value\n"
        + rows("{t:E},{a:E}"),
        "CH3",
        "V",
    ),
    "siglent beside": (rows(",{t:.8f},{a}", SDS), "CH1", "V"),
    "digilent": (
        DIGILENT + "Time (s),Channel 1 (V),Channel 2 (V)\n" + rows("{t},{a},{b}"),
        "Channel 1",
        "V",
    ),
    "picoscope": ("Time,Channel A\n(ms),(mV)\n\n" + rows("{ms:.8f},{a:.8f}"), "Channel A", "mV"),
    "picoscope in finnish": (
        "Kulunut jakso;Kanava A\n(us);(V)\n\n" + commas(rows("{us:.4f};{a:.8f}")),
        "Kanava A",
        "V",
    ),
    "lecroy": (LECROY + rows("{t:.7g},{a}"), "Ampl", None),
    "lecroy with spaces": (LECROY.replace(",", " ") + rows("{t:.7g} {a}"), "Ampl", None),
    "keysight": ("x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t:+.6E},{a:+.8E},{b:+.8E}"), "1", "V"),
    "keysight values alone": ("Points:,40\nXInc:,4.0E-06\nData:,\n" + rows("{a}"), "Data", None),
    "rigol index": (
        "X,CH1,Start,Increment,\nSequence,Volt,-4.0e-05,4.000000e-06\n" + rows("{k},{a:e},"),
        "CH1",
        "V",
    ),
    "rigol values alone": ("CH1(V),t0 =-4e-05, tInc = 4e-06,\n" + rows("{a:e},,"), "CH1", "V"),
    "rohde": ("in s,C1 in V\n" + rows("{t:.5E},{a:.4E}"), "C1", "V"),
    "saleae": ("Time [s],Channel 0,Channel 1\n" + rows("{t:.9f},{a},{b}"), "Channel 0", None),
    "ltspice, resampled": ("time\tV(out)\n" + rows("{t:.15e}\t{a:e}"), "V(out)", None),
    "owon": (
        "Channel  :,CH1\nFrequency:,F=1.000kHz\nTime interval  :,4.00000uS\n\n"
        "index,CH1_Voltage(mV)\n" + rows("{n},{a}"),
        "CH1_Voltage",
        "mV",
    ),
    "instek": (
        "Memory Length,40,\nSampling Period,4.0e-06,\nWaveform Data,\n" + rows("{a},"),
        "Waveform Data",
        None,
    ),
    "instek with two channels": (
        "Source,CH1,Source,CH2,\nVertical Units,V,Vertical Units,A,\n"
        "Sampling Period,4.0e-06,Sampling Period,4.0e-06,\nWaveform Data,,Waveform Data,,\n"
        + rows("{a}, ,{b}, ,"),
        "CH1",
        "V",
    ),
    "hantek": (
        "#timebase=40000000(ps),#voltbase=1000000(uV)\n\n" + rows("{t:.5E},{a}"),
        None,
        None,
    ),
    "yokogawa": (YOKOGAWA + rows(",{a},{b}"), "CH1", "V"),
    "yokogawa with no empty column": (YOKOGAWA + rows("{a},{b}"), "CH1", "V"),
    "two tektronix channels side by side": (
        "".join(
            f"{line}{line.replace('CH2', 'CH3')}\n"
            for line in rows(",{t:g},{a},", TDS).splitlines()
        ),
        "CH2",
        "V",
    ),
    "labview with times": (LABVIEW + rows("{t:.6f}\t{a}"), "Voltage", "V"),
    "labview's graph": ("Time\tAmplitude\n" + rows("{us:.0f}u\t{a}"), "Amplitude", None),
    "graphtec": (
        "Sampling interval,4us\nNumber,Date&Time,ms,CH1,CH2\nNO.,Time,ms,V,V\n"
        + rows("{n},2024/03/05 10:00:00,0,{a:=+7.3f},{b:=+7.3f}"),
        "CH1",
        "V",
    ),
    "minutes and seconds": ("Elapsed time,x\n" + rows("12:07.{tick:06d},{a}"), "x", None),
    "microseconds since 1970": ("timestamp,x\n" + rows("1700000000000{tick},{a}"), "x", None),
    "json lines": (rows('{{"t": {t:g}, "x": {a}}}'), "x", None),
    "labview": ("Delta_X\t4.0E-6\t\nX_Value\tVoltage\tComment\n" + rows("\t{a}"), "Voltage", None),
    "moku": ("% Moku\n% Time (s), Input 1 (V)\n" + rows("{t:.10e}, {a:.10e}"), "Input 1", "V"),
    "index and time": ("nr,time,ch1\n" + rows("{k},{t},{a}"), "ch1", None),
    "pandas": (",t_us,x\n" + rows("{k},{us:.1f},{a}"), "x", None),
    "time last": ("signal,Time (ms)\n" + rows("{a},{ms:.3f}"), "signal", None),
    "spreadsheet": (
        "sep=;\nMessung 3;;\n;;\nZeit [µs];Spannung [V];\n" + commas(rows("{us:.0f};{a};")) + ";;",
        "Spannung",
        "V",
    ),
    "quoted decimal commas": ('"t/ms","u"\n' + commas(rows('"{ms:.3f}","{a}"')), "u", None),
    "spaces": ("# Time (ms) Input A (V)\n" + rows("  {ms:8.3f} {a:8.3f}"), "Input A", "V"),
    "spaces and decimal commas": (commas(rows("{t:.6f} {a:.3f}")), None, None),
    "chinese": ("时间（毫秒）,电压\n" + rows("{ms:.3f},{a}"), "电压", None),
    "units in the cells": (rows("{us:.0f} us\t{a} V"), None, "V"),
    "stamps": ("when,x\n" + rows("2024-02-29T23:59:59.{tick:06d}Z,{a}"), "x", None),
    "date and time of day": (rows("29.02.2024;08:00:01,{tick:06d};{a}"), None, None),
    "month names": ("date,x\n" + rows("5 Mar 2024 10:00:00.{tick:06d},{a}"), "x", None),
    "dashes for units": ("Time (ms),x,y\n-,V,-\n" + rows("{ms:.3f},{a},{b}"), "x", "V"),
    "digits in a text column": ("t,run,x\n" + rows("{t:g},run 123456789 12345678,{a}"), "x", None),
    "a rate in a comment": ("# fs = 250 kHz\n" + rows("{a}"), None, None),
    "a log with labels": (rows("micros={tick} adc={a}"), "adc", None),
    "a time row and a value row": (rows("{t} ").replace("\n", "") + "\n" + " ".join(map(str, A)),)
    + (None, None),
}

UNTIMED = {
    "bare codes": rows("{code}"),
    "a banner": "ets Jul 29 2019 12:21:46\nADC ready, 12 bits\n" + rows("{code}") + "done\n",
    "a terminal's stamps": rows("12:00:01.{tick} -> {code}"),
    "a terminal's stamps in brackets": rows("[2024-03-05 12:00:01.250] {code}"),
    "a baud rate": "Baud-rate: 115200\n" + rows("{code}"),
    "a numbered label": rows("Channel 1: {code}"),
    "two counters and a row of formats": "In buffer,In window,adc\nUNSIGNED,UNSIGNED,SIGNED\n"
    + rows("{k},{k},{code}"),
    "a block over SCPI": "#3240" + rows("{code},").replace("\n", ""),
    "labels": "gain: 2\n" + rows("ADC: {code}"),
    "plotter": rows("folded:{code},other:{k}"),
    "two channels": rows("{code},{n}0"),
    "hexadecimal": rows("0x{code:04X}"),
    "index": rows("{n},{code}"),
    "titled index": "Sample,Value\n" + rows("{tick},{code}"),
    "samples titled so": "sample,flag\n" + rows("{code},0"),
    "one line": rows("{code}, ").replace("\n", ""),
    "a named list": f"codes = {CODES.tolist()}",
    "unfilled space": rows("{code}") + "\0" * 900,
    "a list": str(CODES.tolist()),
    "blank rows": rows("{code}\n"),
    "grouped thousands": "a;b\n" + rows("{code:,.1f};1").translate({44: ".", 46: ","}),
}


def read(tmp_path, text, encoding="utf-8", newline="\n", **keywords):
    path = tmp_path / "capture.csv"
    path.write_text(text, encoding=encoding, newline=newline)
    return modlse.read(path, **keywords)


@pytest.mark.parametrize("name", TIMED)
def test_layouts_with_a_rate(tmp_path, name):
    text, channel, unit = TIMED[name]
    capture = read(tmp_path, text)
    assert capture.samples.tolist() == A.tolist()
    assert capture.rate == pytest.approx(250e3, rel=1e-12)
    assert (capture.channel, capture.unit) == (channel, unit)


@pytest.mark.parametrize("name", UNTIMED)
def test_layouts_with_no_rate(tmp_path, name):
    capture = read(tmp_path, UNTIMED[name])
    assert capture.samples.tolist() == CODES.tolist()
    assert capture.rate is None


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding, newline):
    capture = read(tmp_path, "Durée (µs),Entrée\n" + rows("{us:.0f},{a}"), encoding, newline)
    assert (capture.samples.tolist(), capture.rate, capture.channel) == (list(A), 250e3, "Entrée")


@pytest.mark.parametrize(
    ("encoding", "time", "name"),
    [
        ("gbk", "时间(毫秒)", "电压"),
        ("cp932", "時間[ms]", "電圧"),
        ("cp1251", "Время (мс)", "Вход"),
    ],
)
def test_other_code_pages(tmp_path, encoding, time, name):
    capture = read(tmp_path, f"{time},{name}\n" + rows("{ms:.3f},{a}"), encoding)
    assert (capture.rate, capture.channel) == (250e3, name)


@pytest.mark.parametrize("title", ["", "Spannung\n"])
@pytest.mark.parametrize("pattern", ["{a:.3f}", "{a:g}", "{a:.3e}"])
def test_one_column_with_decimal_commas(tmp_path, title, pattern):
    assert read(tmp_path, title + commas(rows(pattern))).samples.tolist() == A.tolist()


@pytest.mark.parametrize(
    "text",
    [
        rows("{a}{b:+}j"),
        rows("{a}{b:+}i"),
        rows(" ({a:e}{b:+e}j)"),
        rows("{a} + {b}i").replace("+ -", "- "),
        rows("{t},{a}{b:+}j"),
        rows("({t:e}+0j) ({a}{b:+}j)"),
        "I,Q\n" + rows("{a},{b}"),
        "t,rx_Q,rx_I\n" + rows("{t},{b},{a}"),
        "Real (V);Imag (V)\n" + commas(rows("{a};{b}")),
    ],
    ids=range(9),
)
def test_complex_samples(tmp_path, text):
    assert read(tmp_path, text).samples.tolist() == (A + 1j * B).tolist()


def test_iq_pairs_a_channel_with_the_next(tmp_path):
    capture = read(tmp_path, rows("{t},{code},{a},{b}"), channel=2, iq=True)
    assert capture.samples.tolist() == (A + 1j * B).tolist()


@pytest.mark.parametrize("channel", ["CH4", "ch4", "CH4 (V)", 4, "4"])
def test_channel_by_name_or_number(tmp_path, channel):
    text = "Time,CH2 (V),CH4 (V)\n" + rows("{t},{a},{b}")
    assert read(tmp_path, text, channel=channel).samples.tolist() == B.tolist()
    assert "CH4" in read(tmp_path, text).notes[0]


@pytest.mark.parametrize(
    ("titles", "channel"),
    [("CH4_Voltage,CH2_Voltage", 2), ("CH1V,CH2V", "CH2"), ("Kanal A,Kanal B", "b")],
)
def test_channel_by_a_part_of_its_name(tmp_path, titles, channel):
    text = titles + "\n" + rows("{a},{b}")
    assert read(tmp_path, text, channel=channel).samples.tolist() == B.tolist()


@pytest.mark.parametrize(
    "setting",
    [
        "Sample rate: 250,000 Hz",
        "Sample rate: 250 000 Hz",
        "Sample rate,250000,250000",
        "Sample rate,250,kS/s",
        "Sample_Rate,(0.25MSa/s)",
        "Sample interval: 1/250000 s",
        "Max sample rate,1e9\nSampling,250kS/s",
        "Delta(second),4e-6",
    ],
)
def test_spellings_of_a_rate(tmp_path, setting):
    assert read(tmp_path, f"{setting}\nx,y\n" + rows("{a},{b}")).rate == 250e3


def test_a_header_may_come_again_where_the_times_go_on(tmp_path):
    body = rows("{t:.6f}\t{a}").splitlines(keepends=True)
    capture = read(tmp_path, "".join([LABVIEW, *body[:15], LABVIEW, *body[15:]]))
    assert (capture.samples.tolist(), capture.rate, capture.notes) == (list(A), 250e3, ())


def test_with_no_times_a_second_header_ends_the_record(tmp_path):
    text = "#CHANNEL:CH1\n" + rows("{a}") + "\n#CHANNEL:CH2\n" + rows("{b}")
    capture = read(tmp_path, text)
    assert capture.samples.tolist() == A.tolist()
    assert "row 44 (sample 40)" in capture.notes[0]
    assert read(tmp_path, text, start=40).samples.tolist() == B.tolist()
    assert read(tmp_path, text, count=80).samples.tolist() == [*A, *B]


def test_a_comment_between_samples_is_noted(tmp_path):
    capture = read(tmp_path, rows("{a}") + "# overrun\n" + rows("{b}"))
    assert capture.samples.tolist() == [*A, *B]
    assert "sample 40" in capture.notes[0]


def test_rows_that_settings_push_aside_are_noted(tmp_path):
    capture = read(tmp_path, rows(",{t:g},{a}", DPO).replace(",", " "))
    assert capture.samples.tolist() == A[3:].tolist()
    assert "row 1 " in capture.notes[0]


def test_a_length_on_top_of_a_bare_column(tmp_path):
    assert read(tmp_path, "40\n4e-6\n10\n" + rows("{a}")).samples.tolist() == A.tolist()
    assert len(read(tmp_path, "40\n" + rows("{n}")).samples) == 41


def test_a_slow_signal_is_not_a_time_column(tmp_path):
    slow = np.sin(np.arange(3000) / 400).tolist()
    capture = read(tmp_path, "".join(f"{x},{k % 7}\n" for k, x in enumerate(slow)))
    assert (capture.samples.tolist(), capture.rate) == (slow, None)


def test_each_channel_may_have_its_own_times(tmp_path):
    text = "t (s),x,t (ms),y\n" + rows("{t},{a},{k},{b}")
    capture = read(tmp_path, text, channel=2)
    assert (capture.samples.tolist(), capture.rate, capture.channels) == (list(B), 1e3, ("x", "y"))


def test_a_footer_is_left_out_with_a_note(tmp_path):
    capture = read(tmp_path, "t (s),x\n" + rows("{t},{a}") + "\nMean,0.02\n")
    assert capture.samples.tolist() == A.tolist()
    assert "row 43" in capture.notes[0]


def test_a_title_cannot_steer_the_terminal(tmp_path):
    assert read(tmp_path, "\x1b[2Jx\n" + rows("{a}")).channel.isprintable()


DATA = Path(__file__).parents[3] / "shared" / "data"


@pytest.mark.skipif(not DATA.is_dir(), reason="the real exports are not here")
@pytest.mark.parametrize(
    ("name", "count", "channels", "rate", "first"),
    [
        ("instruments/rigol-DS1054Z-A.csv", 1200, 4, 2e9, 3.28),
        ("instruments/rigol-DS1102E-D.csv", 600, 2, 500e3, -1.28),
        ("instruments/rigol-DS4024-A.csv", 1356, 2, 500e3, 0.03125),
        ("instruments/rohde-rtp.csv", 4000, 0, 40e9, -0.000286438),
        ("instruments/keysight.csv", 2000, 1, 100e3, -5.56959809),
        ("recordings/tide-honolulu.asc", 8760, 0, 24, 1237),
        ("recordings/mains.wav", 192801, 0, 400, -8935),
    ],
)
def test_real_files(name, count, channels, rate, first):
    capture = modlse.read(DATA / name)
    assert (len(capture.samples), len(capture.channels)) == (count, channels)
    assert (capture.rate, capture.samples[0]) == (rate, first)
