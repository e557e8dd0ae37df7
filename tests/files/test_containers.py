"""Arrays get their own rate, and odd but valid containers are read."""

import io
import json
import struct
import tarfile
import zipfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import modlse
from modlse.files import read_blocks

pytestmark = pytest.mark.usefixtures("empty_folder")

Y = np.round(np.sin(np.arange(40.0)), 3)
T = np.arange(40) / 100


def mat(variables, **keywords):
    scipy.io.savemat("a.mat", variables)
    return modlse.read("a.mat", **keywords)


@pytest.mark.parametrize(
    ("variables", "rates"),
    [
        ({"a": {"t": T, "y": Y}, "b": {"t": T / 5, "y": Y}}, {"a.y": 100, "b.y": 500}),
        ({"t": T, "y": Y, "time_hi": T / 5, "y_hi": Y}, {"y": 100, "y_hi": 500}),
        ({"t1": T, "t2": T / 5, "y1": Y, "y2": Y}, {"y1": 100, "y2": 500}),
        ({"fs": 100, "y": Y, "fsHi": 500, "yHi": Y}, {"y": 100, "yHi": 500}),
        ({"a": {"fs": 100, "y": Y}, "b": {"y": Y}}, {"a.y": 100, "b.y": None}),
        ({"a": {"t": T, "y": Y}, "b": {"y": Y}}, {"a.y": 100, "b.y": None}),
        ({"t_a": T, "t_b": T / 5, "y": Y}, {"y": None}),
        ({"settings": {"fs": 100}, "y": Y, "b": {"y": Y, "dt": 0.002}}, {"y": 100, "b.y": 500}),
    ],
)
def test_no_signal_gets_anothers_rate(variables, rates):
    assert {name: mat(variables, channel=name).rate for name in rates} == rates


def test_times_tell_which_way_the_records_lie():
    records = np.outer(np.arange(20), Y)
    for matrix in (records, records.T):
        capture = mat({"y": matrix, "t": T})
        assert (capture.samples.tolist(), capture.rate) == (records.tolist(), 100)


def test_cells_and_struct_arrays_are_named_as_in_matlab():
    cells, structs = np.empty(2, object), np.zeros(2, [("y", object), ("fs", object)])
    cells[0], cells[1], structs[0], structs[1] = Y, -Y, (Y, 100.0), (-Y, 500.0)
    assert mat({"c": cells}, channel="c{2}").samples.tolist() == (-Y).tolist()
    capture = mat({"s": structs}, channel="s(2).y")
    assert (capture.samples.tolist(), capture.rate) == ((-Y).tolist(), 500)


def element(kind, payload):
    return struct.pack("<II", kind, len(payload)) + payload + bytes(-len(payload) % 8)


@pytest.mark.parametrize("with_object", [False, True])
def test_the_state_of_matlabs_objects_is_no_signal(with_object):
    def matrix(number, size, content):
        flags, shape = (
            element(6, struct.pack("<II", number, 0)),
            element(5, struct.pack("<ii", 1, size)),
        )
        return element(14, flags + shape + element(1, b"") + content)

    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    opaque = element(
        14, element(6, struct.pack("<II", 17, 0)) + names + matrix(13, 2, element(6, bytes(8)))
    )
    extra = opaque * with_object + matrix(9, 64, element(2, bytes(range(64))))

    def read(variables):
        scipy.io.savemat(file := io.BytesIO(), variables)
        Path("a.mat").write_bytes(file.getvalue() + extra)
        return modlse.read("a.mat")

    assert read({"y": Y}).samples.tolist() == Y.tolist()
    with pytest.raises(ValueError, match="no numeric array"):
        read({"fs": 1.0})


@pytest.mark.parametrize("owner", ["/", "run", "run/y"])
def test_plain_hdf5_is_not_transposed_and_its_attributes_give_the_rate(owner):
    with h5py.File("a.h5", "w") as file:
        file["run/y"] = np.outer(np.arange(20), Y)
        file[owner].attrs["sample_rate"] = 250
    capture = modlse.read("a.h5")
    assert (capture.samples.shape, capture.rate) == ((20, 40), 250)


@pytest.mark.parametrize("size", [512, 1024, 16384])
def test_a_user_block_does_not_make_hdf5_matlabs(size):
    with h5py.File("a.h5", "w", userblock_size=size) as file:
        file["y"] = np.outer(np.arange(20), Y)
    assert modlse.read("a.h5").samples.shape == (20, 40)


@pytest.mark.parametrize("kind", ["link", "virtual", "storage", "ragged", "nested"])
def test_a_dataset_that_cannot_be_read_is_refused_by_name(kind):
    with h5py.File("a.h5", "w") as file:
        file["temperature"], run = Y, file.create_group("run")
        if kind == "link":
            run["adc"] = h5py.ExternalLink("part.h5", "y")
        elif kind == "virtual":
            layout = h5py.VirtualLayout((99,), "f8")
            layout[:] = h5py.VirtualSource("part.h5", "y", (99,))
            run.create_virtual_dataset("adc", layout)
        elif kind == "storage":
            run.create_dataset("adc", (99,), "u1", external=[("part.bin", 0, 99)])
        else:
            elements = h5py.vlen_dtype("i2") if kind == "ragged" else np.dtype(("i2", 99))
            run.create_dataset("adc", (2,), elements)
    for channel in (None, "run.adc"):
        with pytest.raises(ValueError, match=r"run\.adc is (stored in part|no plain array)"):
            modlse.read("a.h5", channel=channel)
    assert modlse.read("a.h5", channel="temperature").samples.tolist() == Y.tolist()


@pytest.mark.parametrize(
    ("fields", "sign"), [("r i", 1), ("re im", 1), ("I Q", 1), ("imag real", -1)]
)
def test_a_compound_of_i_and_q_is_complex(fields, sign):
    codes = np.arange(80, dtype="i2")
    with h5py.File("a.h5", "w") as file:
        file.update(temperature=Y, rf=codes.view([(name, "i2") for name in fields.split()]))
    with pytest.raises(ValueError, match="several arrays: rf, temperature"):
        modlse.read("a.h5")
    real, imaginary = codes.reshape(-1, 2).T[::sign]
    assert modlse.read("a.h5", channel="rf").samples.tolist() == (real + 1j * imaginary).tolist()


def test_the_fields_of_a_compound_are_arrays():
    with h5py.File("a.h5", "w") as file:
        file["log"] = np.rec.fromarrays([T, Y], names="time,volts")
    capture = modlse.read("a.h5")
    assert (capture.samples.tolist(), capture.rate) == (Y.tolist(), 100)


@pytest.mark.parametrize("other", [np.ones((20, 40)), np.ones(3), Y > 0], ids=np.shape)
@pytest.mark.parametrize("suffix", ["npz", "mat", "h5"])
def test_no_array_is_passed_over_in_silence(suffix, other):
    np.savez("a.npz", y=Y, other=other)
    scipy.io.savemat("a.mat", {"y": Y, "other": other})
    with h5py.File("a.h5", "w") as file:
        file.update(y=Y, other=other)
    assert "also has other" in modlse.read(f"a.{suffix}").notes[0]
    assert modlse.read(f"a.{suffix}", channel="y").notes == ()


def test_iq_does_not_override_the_named_array():
    with pytest.raises(ValueError, match="one real vector"):
        mat({"y": Y + 1j, "taps": np.ones(3)}, channel="taps", iq=True)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@pytest.mark.parametrize("save", [np.save, np.savez])
@pytest.mark.parametrize("kind", ["M8[ns]", "m8[us]", "M8[ms]"])
def test_fields_may_be_dates_or_vectors_and_have_any_name(save, kind):
    table = np.zeros(40, [("stamp", kind), ("напряжение", "f8", (2,))])
    start = np.datetime64("2031-05-06") if kind[0] == "M" else np.timedelta64(0, "s")
    table["stamp"], table["напряжение"] = (
        start + np.arange(40) * np.timedelta64(4, "ms"),
        np.c_[Y, -Y],
    )
    save("a", table)
    capture = modlse.read(next(Path().iterdir()))
    assert (capture.samples.tolist(), capture.rate) == (Y.tolist(), 250)


def wav(data, stated=None, after=b"", width=2, bits=None):
    description = struct.pack("<IHHIIHH", 16, 1, 1, 8000, 8000 * width, width, bits or 8 * width)
    size = struct.pack("<I", len(data) if stated is None else stated)
    Path("a.wav").write_bytes(b"RIFF\0\0\0\0WAVEfmt " + description + b"data" + size + data + after)
    return "a.wav"


CODES = np.arange(-20, 20, dtype="<i2")
TAGS = b"LIST" + struct.pack("<I", 40) + bytes(40)


@pytest.mark.parametrize("stated", [0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_wav_that_was_streamed(stated):
    assert modlse.read(wav(CODES.tobytes(), stated)).samples.tolist() == CODES.tolist()


def test_what_follows_a_wavs_samples():
    assert modlse.read(wav(CODES.tobytes(), after=TAGS)).notes == ()
    assert "60 bytes follow" in modlse.read(wav(CODES.tobytes(), 20)).notes[0]
    with pytest.raises(ValueError, match="no samples"):
        modlse.read(wav(b"", after=TAGS))
    with open(wav(CODES.tobytes()), "rb+") as file:
        file.truncate(44 + CODES.nbytes + 2**32)
    assert read_blocks("a.wav", 64)[1] == 40 + 2**31
    Path("a.wav").unlink()


@pytest.mark.parametrize("width", [5, 6, 7])
def test_wide_wav_codes(width):
    codes = [-(2 ** (8 * width - 1)), -1, 12345 << 20]
    data = b"".join(code.to_bytes(width, "little", signed=True) for code in codes)
    assert modlse.read(wav(data, width=width)).samples.tolist() == codes


def test_a_wav_whose_frame_cannot_hold_its_bits():
    with pytest.raises(ValueError, match="16 bits in 1 bytes"):
        modlse.read(wav(CODES.tobytes(), width=1, bits=16))


@pytest.mark.parametrize("dtype", ["c8", "c16", "c32", "f16", "i8"])
def test_a_type_that_may_count_bits_or_bytes(dtype):
    Path("a.bin").write_bytes(bytes(640))
    with pytest.raises(ValueError, match="bits or"):
        modlse.read("a.bin", dtype=dtype)


def metadata(captures, **more):
    named = [{f"core:{key}": value for key, value in own.items()} for own in (more, *captures)]
    return json.dumps({"global": {"core:datatype": "ri16_le", **named[0]}, "captures": named[1:]})


def test_sigmf_captures_with_headers_in_a_later_file_of_a_series():
    first = {"sample_start": 500, "header_bytes": 3, "frequency": 2.4e9}
    second = {"sample_start": 525, "header_bytes": 6, "frequency": 915e6}
    Path("a.sigmf-meta").write_text(metadata([first, second], offset=500))
    Path("a.sigmf-data").write_bytes(
        b"abc" + CODES[:25].tobytes() + b"header" + CODES[25:].tobytes()
    )
    capture = modlse.read("a.sigmf-meta")
    assert capture.samples.tolist() == CODES.tolist()
    assert ("2400 MHz" in capture.notes[0], "sample 25" in capture.notes[1]) == (True, True)
    later = modlse.read("a.sigmf-meta", start=30)
    assert (later.samples.tolist(), "915 MHz" in later.notes[0]) == (CODES[30:].tolist(), True)


@pytest.mark.parametrize(("start", "place"), [(10, 10), (500, 0)])
def test_a_sigmf_header_lies_where_the_first_capture_starts(start, place):
    Path("a.sigmf-meta").write_text(metadata([{"sample_start": start, "header_bytes": 3}]))
    Path("a.sigmf-data").write_bytes(CODES[:place].tobytes() + b"abc" + CODES[place:].tobytes())
    assert modlse.read("a.sigmf-meta").samples.tolist() == CODES.tolist()


@pytest.mark.parametrize("packing", ["", "gz", "xz", "bz2", "zip"])
def test_a_sigmf_archive_from_a_mac_or_compressed(packing):
    members = {"r.sigmf-meta": metadata([]).encode(), "r.sigmf-data": CODES.tobytes()}
    members |= {f"._{name}": b"junk" for name in members}
    path = Path(f"a.sigmf.{packing}".rstrip("."))
    with (
        zipfile.ZipFile(path, "w")
        if packing == "zip"
        else tarfile.open(path, f"w:{packing}") as archive
    ):
        for name, content in members.items():
            Path(name).write_bytes(content)
            archive.write(name) if packing == "zip" else archive.add(name)
    assert modlse.read(path).samples.tolist() == CODES.tolist()
    content = path.read_bytes()
    for at in range(0, len(content) * bool(packing), 3):
        path.write_bytes(content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :])
        with suppress(ValueError):
            assert modlse.read(path).samples.tolist() == CODES.tolist()
    path.write_bytes(content[:150])
    with pytest.raises(ValueError, match="not a whole"):
        modlse.read(path)
