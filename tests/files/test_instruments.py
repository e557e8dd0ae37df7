"""Scopes' own files, with made-up samples in the makers' layouts."""

import struct
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import modlse
from modlse.files import write_samples

pytestmark = pytest.mark.usefixtures("empty_folder")

CODES = np.round(2000 * np.sin(np.arange(64.0))).astype(np.int16)
INSTRUMENTS = Path(__file__).resolve().parents[3] / "shared" / "data" / "instruments"


def keysight_trace(label, volts=CODES, kind=1, units=(2, 1), buffers=(1,), size="i"):
    sizes = 140, kind, len(buffers), len(volts), 0, 1e-3, 0.0, 4e-7, 0.0, *units
    words = b"", b"", b"DSO:MY1", str(label).encode(), 0.0, 0
    data = volts.astype("<f4").tobytes()
    parts = (struct.pack(f"<ihh{size}", 12, form, 4, len(data)) + data for form in buffers)
    return struct.pack("<5if3d2i16s16s24s16sdI", *sizes, *words) + b"".join(parts)


def keysight_file(*traces, mark=b"AG10", size="i"):
    return mark + struct.pack(f"<{size}i", 999, len(traces)) + b"".join(traces)


def keysight_bin(*channels):
    return keysight_file(*(keysight_trace(n, volts) for n, volts in enumerate(channels, 1)))


def lecroy_trc(segments=1, unit=b"V", axis=b"S", record_type=0, source=0):
    head = bytearray(346)
    struct.pack_into("<16s16shhi", head, 0, b"WAVEDESC", b"LECROY_2_3", 1, 1, 346)
    struct.pack_into("<i", head, 60, CODES.nbytes)
    struct.pack_into("<i", head, 116, len(CODES))
    struct.pack_into("<i", head, 144, segments)
    struct.pack_into("<ff", head, 156, 2**-10, 0.5)
    struct.pack_into("<f", head, 176, 4e-10)
    struct.pack_into("<48s48s24xh26xh", head, 196, unit, axis, record_type, source)
    return b"#9000000474" + bytes(head) + CODES.astype("<i2").tobytes()


def read(name, content, **keywords):
    Path(name).write_bytes(content)
    return modlse.read(name, **keywords)


def test_keysights_binary_file():
    capture = read("a.bin", keysight_bin(CODES / 1024, CODES / 64), channel=2, start=4)
    assert (capture.rate, capture.unit, capture.channels) == (2.5e6, "V", ("CH1", "CH2"))
    assert capture.samples.tolist() == (CODES[4:] / 64).tolist()


def test_lecroys_rate_is_round_and_its_segments_are_noted():
    capture = read("a.trc", lecroy_trc())
    assert (capture.rate, capture.notes) == (2.5e9, ())
    assert capture.samples.tolist() == (CODES / 1024 - 0.5).tolist()
    assert "4 segments of 16" in read("a.trc", lecroy_trc(4)).notes[0]


def tektronix_wfm(unit=b"V", axis=b"s", storage=0, order="<", **settings):
    head = bytearray(838)
    head[:10] = (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#003"
    for at, form, *values in [
        (15, "Bi", 2, 838),
        (122, "i16xI", 2, 1),
        (168, "d12x20s36xi", 0.5, unit, storage),
        (488, "d12x20s", 2e-7, axis),
        (826, "3I", *[CODES.nbytes] * 3),
    ]:
        struct.pack_into(order + form, head, at, *values)
    tail = b"tekmeta!" + struct.pack("<I", len(settings)) if settings else b""
    for key, value in settings.items():
        tail += struct.pack("<I", len(key)) + key.encode()
        is_text = isinstance(value, str)
        tail += struct.pack("<BI", 1, len(value)) + value.encode() if is_text else b"\3"
        tail += b"" if is_text else struct.pack("<d", value)
    return bytes(head) + CODES.astype(order + "i2").tobytes() + bytes(8) + tail


def isf(name, codes=CODES, more=""):
    head = f':WFMP:BYT_N 2;WFI "{name}, DC";XIN 4E-7;YMU 1;{more}:CURV #3128'
    return head.encode() + codes.astype(">i2").tobytes()


@pytest.mark.parametrize(
    ("mark", "size"), [(b"AG10", "i"), (b"AG03", "q"), (b"RG01", "i"), (b"RG03", "q")]
)
def test_every_trace_keeps_its_own_label(mark, size):
    labels = {"FFT": (6, 5), "2": (2, 1), "Math": (2, 4), "3": (2, 1), "4": (2, 1), "5": (2, 1)}
    traces = [
        keysight_trace(label, CODES + at, units=units, size=size)
        for at, (label, units) in enumerate(labels.items())
    ]
    content = keysight_file(*traces, mark=mark, size=size)
    first = read("a.bin", content)
    assert first.channels == ("CH2", "Math", "CH3", "CH4", "CH5")
    assert "FFT" in first.notes[0]
    picks = [read("a.bin", content, channel=channel) for channel in (2, "math", 5)]
    assert [(pick.samples[0], pick.unit) for pick in picks] == [(1, "V"), (2, "A"), (5, "V")]
    with pytest.raises(ValueError, match="FFT is a spectrum"):
        read("a.bin", content, channel="FFT")


NO_WAVEFORMS = [
    ("spectrum", keysight_file(keysight_trace("FFT", units=(6, 5)))),
    ("envelope", keysight_file(keysight_trace(1, kind=2, buffers=(3, 2)))),
    ("logic", keysight_file(keysight_trace("EXT", buffers=(6,)))),
    ("segmented", keysight_file(keysight_trace(1), keysight_trace(1))),
    ("spectrum", lecroy_trc(unit=b"dBm", axis=b"Hz")),
    ("envelope", lecroy_trc(record_type=6)),
    ("histogram", lecroy_trc(record_type=2)),
    ("plot against V", lecroy_trc(axis=b"V")),
    ("spectrum", tektronix_wfm(axis=b"Hz")),
    ("envelope", tektronix_wfm(storage=1)),
    ("envelope", tektronix_wfm(storage=1, order=">")),
    ("spectrum", isf("Math", more='XUN "Hz";')),
    ("envelope", isf("Ch1", more="PT_F ENV;")),
    ("envelope", b"Model,MSO\nPoint Format,ENV\nTIME,CH1\n0,1\n1,-1\n2,1\n3,-1\n"),
    ("Yokogawa", b"//YOKOGAWA ASCII FILE FORMAT\n\n$PublicInfo\nFormatVersion 1.01\n"),
]


@pytest.mark.parametrize(("kind", "content"), NO_WAVEFORMS, ids=[n for n, _ in NO_WAVEFORMS])
def test_what_cannot_be_read_as_samples_is_refused_by_name(kind, content):
    with pytest.raises(ValueError, match=kind):
        read("a.dat", content)


@pytest.mark.parametrize("make", [lecroy_trc, tektronix_wfm, partial(tektronix_wfm, order=">")])
def test_the_units_are_the_files_own(make):
    assert [read("a.dat", make(unit=unit)).unit for unit in (b"A", b"V", b"")] == ["A", "V", None]
    trend = read("a.dat", make(axis=b"#"))
    assert (trend.rate, "'#'" in trend.notes[0]) == (None, True)


def test_lecroys_math_is_no_fourth_channel():
    assert [read("a.trc", lecroy_trc(source=n)).channel for n in (1, 9)] == ["CH2", "trace"]


def test_an_isf_of_several_curves():
    content = b";".join([isf("Ch1"), isf("Ch1", more="PT_F ENV;"), isf("Ch3", -CODES)])
    assert read("a.isf", content).channels == ("Ch1", "Ch3")
    assert read("a.isf", content, channel="CH1").samples.tolist() == CODES.tolist()
    assert read("a.isf", content, channel=3).samples.tolist() == (-CODES).tolist()
    assert read("a.isf", content, iq=True).samples.tolist() == (CODES - 1j * CODES).tolist()
    assert "no header" in read("a.isf", isf("Ch1") + b";#14abcd\n").notes[0]


@pytest.mark.parametrize("suffix", ["wfm", "csv", "mat"])
@pytest.mark.parametrize("window", ["Blackharris", "Unheard of"])
def test_tektronixs_iq_has_one_sample_for_two_numbers(suffix, window):
    settings = {"IQ_fftLength": 950.0, "IQ_rbw": 5e3, "IQ_windowType": window}
    pairs = (CODES / 2).view(complex)
    if suffix == "mat":
        stated = {"sampleRate": 2.5e6} if window == "Blackharris" else {}
        variables = {"waveformType": "IQ", "sampleInterval": 2e-7, "IQData": pairs, **stated}
        scipy.io.savemat("a.mat", variables)
    elif suffix == "csv":
        rows = [
            *settings.items(),
            ("TIME", "REF1"),
            *zip(np.arange(64) * 2e-7, CODES / 2, strict=True),
        ]
        Path("a.csv").write_text("".join(f"{left},{right}\n" for left, right in rows))
    else:
        Path("a.wfm").write_bytes(tektronix_wfm(storage=1, **settings))
    capture = modlse.read(f"a.{suffix}", start=3, count=20, iq=True)
    assert (capture.samples.tolist(), capture.rate) == (pairs[3:23].tolist(), 2.5e6)


@pytest.mark.parametrize("stray_at", [0xE0, 0x104])
def test_a_siglent_file_with_a_stray_unit_word(stray_at):
    head = bytearray(0x800)
    struct.pack_into("<I12xdI", head, 0, 1, 25.0, 8)
    struct.pack_into("<IdI", head, 0xF4, 4000, 500.0, 9)
    struct.pack_into("<I", head, stray_at, 0x1234ABCD)
    codes = np.arange(4000) % 256
    capture = read("a.bin", bytes(head) + codes.astype("u1").tobytes())
    assert (capture.samples.tolist(), capture.rate) == ((codes - 128).tolist(), 5e5)


def test_reading_on_threads_leaves_the_streams_and_the_warning_filters():
    read("a.trc", lecroy_trc())
    scipy.io.savemat("a.mat", {"y": CODES})
    modlse.read("a.mat")
    before = sys.stdout, sys.stderr, list(warnings.filters)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(modlse.read, ["a.trc", "a.mat"] * 100))
    finally:
        sys.setswitchinterval(interval)
    assert (sys.stdout, sys.stderr, warnings.filters) == before


def test_the_library_prints_nothing_of_a_file_with_no_channels(capfd):
    head = bytearray(b"\xa5\xa5" + bytes(400))
    struct.pack_into("<f", head, 100, 1e6)  # the rate
    with pytest.raises(ValueError, match="no analogue channel"):
        read("a.wfm", head)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "whole", [keysight_bin(CODES), lecroy_trc(), b"\xa5\xa5\0\0" + bytes(range(99))], ids=len
)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
def test_a_broken_file_gets_one_line(capfd, whole, share):
    with pytest.raises(ValueError, match=r"^a\.bin: [^\n]*$"):
        read("a.bin", whole[: int(share * len(whole))])
    assert capfd.readouterr() == ("", "")


def test_without_the_library_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "RigolWFM.wfm", None)
    with pytest.raises(ImportError, match="pip install RigolWFM"):
        read("a.trc", lecroy_trc())
    with pytest.raises(ImportError, match="dtype.*pip install RigolWFM"):
        read("a.bin", bytes(range(256)))
    assert len(read("a.bin", b"1.5\n" * 20).samples) == 20


def test_the_samples_beside_a_header_are_not_overwritten():
    Path("a.hdr").write_text("$PublicInfo\n")
    Path("a.wvf").write_bytes(bytes(64))
    Path("out.npy").symlink_to("a.wvf")
    with pytest.raises(ValueError, match="part of the input"):
        write_samples("out.npy", CODES, inputs=["a.hdr"])


@pytest.mark.parametrize(
    ("form", "curve"),
    [
        ("BYT_NR 2;BN_FMT RI;BYT_OR MSB", b"#16" + np.array([200, 7, 10], ">i2").tobytes()),
        ("BYT_N 2;BN_F RI;BYT_O LSB", b"#16" + np.array([200, 7, 10], "<i2").tobytes()),
        ("BYT_NR 1;BN_FMT RP", b"#13" + bytes([200, 7, 10]) + b"\n"),
        ("BYT_NR 4;BN_FMT FP", b"#212" + np.array([200, 7, 10], ">f4").tobytes()),
        ("BYT_NR 2;ENCDG ASCII", b"200,7,10\n"),
    ],
)
def test_tektronixs_isf(form, curve):
    head = (
        f':WFMPRE:{form};NR_PT 3;XINCR 4.0E-9;YUNIT "A";YMULT 0.5;YOFF 2;YZERO 1;:CURVE '.encode()
    )
    capture = read("a.isf", head + curve)
    assert (capture.samples.tolist(), capture.rate, capture.unit) == ([100, 3.5, 5], 2.5e8, "A")
    with pytest.raises(ValueError, match="cut short"):
        read("a.isf", head + curve[:-4])


def keysight_h5(datasets, **attributes):
    with h5py.File("a.h5", "w") as file:
        for name, values in datasets.items():
            group = file.require_group(f"Waveforms/{name[:9]}")
            group.attrs.update(
                XInc=5e-11, YInc=0.25, YOrg=-1.0, YUnits=np.bytes_("Volt"), **attributes
            )
            group[name] = values
    return "a.h5"


def test_keysights_hdf5_codes_are_scaled_and_its_volts_are_not():
    path = keysight_h5({"Channel 2Data": CODES, "Channel 4Data": CODES.astype("f4")})
    capture = modlse.read(path)
    assert (capture.rate, capture.unit, capture.channel) == (2e10, "V", "Channel 2")
    assert capture.samples.tolist() == (CODES / 4 - 1).tolist()
    assert "Channel 4" in capture.notes[0]
    assert modlse.read(path, channel=4).samples.tolist() == CODES.tolist()
    assert modlse.read(path, iq=True).samples.tolist() == (CODES / 4 - 1 + 1j * CODES).tolist()
    with pytest.raises(ValueError, match="no waveform"):
        modlse.read(keysight_h5({"Channel 1Data": CODES}, XUnits=np.bytes_("Hertz")))


def test_keysights_segments_are_records_in_the_order_of_their_numbers():
    path = keysight_h5({f"Channel 1 Seg{n}Data": CODES + 4 * n for n in range(1, 12)})
    assert modlse.read(path).samples[:, 0].tolist() == list(range(11))
    assert modlse.read(path, channel=10).samples.tolist() == (CODES / 4 + 9).tolist()


def test_tektronixs_hdf5():
    with h5py.File("a.h5", "w") as file:
        file.update(Data=CODES / 8, Spacing=2e-10, StartTime=-1e-6)
    capture = modlse.read("a.h5")
    assert (capture.samples.tolist(), capture.rate) == ((CODES / 8).tolist(), 5e9)


@pytest.mark.skipif(not INSTRUMENTS.exists(), reason="the instruments' files are absent")
@pytest.mark.parametrize(
    ("name", "rows", "rate"),
    [
        ("rigol-DS1054Z-A.csv", 1200, 2e9),
        ("rigol-DS1102E-D.csv", 600, 5e5),
        # The whole memory, where its CSV has the screen.
        ("rigol-DS1102E-D.wfm", 8192, 2.5e6),
        ("rigol-DS1054Z-square.wfm", 60256, 2.5e7),
        ("rigol-DS4024-A.csv", 1356, 5e5),
        ("rohde-rtp.csv", 4000, 4e10),
        ("keysight.bin", 2000, 2e6),
        ("keysight.csv", 2000, 1e5),
    ],
)
def test_files_from_real_scopes(name, rows, rate):
    capture = modlse.read(INSTRUMENTS / name)
    assert (len(capture.samples), capture.rate) == (rows, rate)
    assert any("guess" in note for note in capture.notes) == name.endswith("Z-square.wfm")
