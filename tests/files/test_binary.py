"""WAV, raw, SigMF and array files come back unscaled, and broken ones are refused."""

import json
import struct
import sys
import tarfile
import tracemalloc
import wave

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

import modlse
from modlse.files import read_blocks

RNG = np.random.default_rng(0)
REAL = RNG.normal(size=50)
IQ = REAL + 1j * RNG.normal(size=50)


def numbers(dtype, shape):
    dtype, rng = np.dtype(dtype), np.random.default_rng(1)
    if dtype.kind == "f":
        return rng.normal(size=shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape).astype(dtype)


def same(capture, expected):
    assert capture.samples.dtype == (complex if np.iscomplexobj(expected) else float)
    assert capture.samples.tolist() == np.asarray(expected).tolist()


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav(tmp_path, dtype):
    path, stereo = tmp_path / "a.wav", numbers(dtype, (50, 2))
    scipy.io.wavfile.write(path, 8000, stereo)
    capture = modlse.read(path)
    same(capture, stereo[:, 0])
    assert capture.rate == 8000
    assert "also has 2" in capture.notes[0]
    same(modlse.read(path, channel=2, start=7, count=20), stereo[7:27, 1])
    same(modlse.read(path, iq=True), stereo[:, 0] + 1j * stereo[:, 1].astype(float))


CODES_24 = [-(2**23), -1, 0, 1, 2**23 - 1]


def test_wav_of_24_bits(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 3, 96000, 0, "NONE", ""))
        file.writeframes(b"".join(code.to_bytes(3, "little", signed=True) for code in CODES_24))
    same(modlse.read(tmp_path / "a.wav"), CODES_24)


@pytest.mark.parametrize("magic", [b"RIFF", b"RIFX", b"RF64"])
def test_extensible_wav_among_other_chunks(tmp_path, magic):
    order, ends = (">", "big") if magic == b"RIFX" else ("<", "little")

    def chunk(name, data, size=None):
        return name + struct.pack(order + "I", size or len(data)) + data + b"\0" * (len(data) % 2)

    data = b"".join(code.to_bytes(3, ends, signed=True) for code in CODES_24)
    description = struct.pack(order + "HHIIHHHHII12x", 0xFFFE, 1, 400, 1200, 3, 24, 22, 24, 4, 1)
    long = magic == b"RF64"
    body = b"WAVE" + chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 5, 0)) * long
    body += chunk(b"JUNK", b"odd") + chunk(b"fmt ", description)
    body += chunk(b"data", data, 0xFFFFFFFF * long) + chunk(b"LIST", b"not samples")
    (tmp_path / "a.wav").write_bytes(chunk(magic, body))
    same(modlse.read(tmp_path / "a.wav"), CODES_24)


SIGMF_TYPES = {"i8": "i1", "u8": "u1"} | {
    f"{kind}{8 * size}_{name}": f"{order}{kind}{size}"
    for kind, size in [("f", 4), ("f", 8), ("i", 2), ("i", 4), ("u", 2), ("u", 4)]
    for name, order in [("le", "<"), ("be", ">")]
}


def sigmf(folder, data, captures=(), **fields):
    (folder / "a.sigmf-data").write_bytes(data)
    top = {f"core:{key}": value for key, value in fields.items()}
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize("name", SIGMF_TYPES)
def test_every_sigmf_type(tmp_path, name):
    stored = numbers(SIGMF_TYPES[name], 60)
    values = stored.astype(float)
    for kind, expected in [("r", values), ("c", values.view(complex))]:
        meta = sigmf(tmp_path, stored.tobytes(), datatype=kind + name, sample_rate=2e6)
        same(modlse.read(meta), expected)
        assert modlse.read(tmp_path / "a.sigmf-data").rate == 2e6
        same(modlse.read(tmp_path / "a.sigmf-data", dtype=kind + name), expected)


def test_sigmf_archive_with_channels_padding_and_captures(tmp_path):
    captures = [{"core:sample_start": 0, "core:header_bytes": 3}, {"core:sample_start": 10}]
    data = b"abc" + IQ.tobytes() + b"z"
    sigmf(tmp_path, data, captures, datatype="cf64_le", num_channels=2, trailing_bytes=1)
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(tmp_path / name, f"a/{name}")
    capture = modlse.read(tmp_path / "a.sigmf", channel=2)
    same(capture, IQ[1::2])
    assert "sample 10" in capture.notes[0]


@pytest.mark.parametrize(("suffix", "dtype"), [("cf32", "<f4"), ("cs16", "<i2"), ("cu8", "u1")])
def test_raw_by_suffix_or_by_type(tmp_path, suffix, dtype):
    stored, path = numbers(dtype, 60), tmp_path / f"a.{suffix}"
    stored.tofile(path)
    same(modlse.read(path), stored.astype(float).view(complex))
    same(modlse.read(path, dtype=dtype), stored)
    same(modlse.read(path, dtype=np.dtype(dtype), iq=True), stored.astype(float).view(complex))


def save_mat_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            if value.dtype.kind == "c":
                value = value.view([("real", float), ("imag", float)])
            text = value.dtype.kind == "U"
            file[name] = np.arange(99, dtype="u2") if text else value
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")


@pytest.fixture(params=["npz", "mat", "7.3.mat"])
def save(request, tmp_path):
    path = tmp_path / f"a.{request.param}"
    savers = {"npz": lambda path, arrays: np.savez(path, **arrays), "mat": scipy.io.savemat}

    def save(**arrays):
        savers.get(request.param, save_mat_73)(path, arrays)
        return path

    return save


def test_the_one_vector_with_its_rate(save):
    capture = modlse.read(save(y=IQ, fs=48e3, note="bench 2"), start=5, count=30)
    same(capture, IQ[5:35])
    assert (capture.rate, capture.channel) == (48e3, "y")


def test_several_vectors_need_a_name(save):
    path = save(a=REAL, b=-REAL, t=np.arange(50) / 200)
    with pytest.raises(ValueError, match="several arrays: a, b; name one"):
        modlse.read(path)
    capture = modlse.read(path, channel="b")
    same(capture, -REAL)
    assert capture.rate == 200


def test_vectors_named_i_and_q(save):
    same(modlse.read(save(I=IQ.real, Q=IQ.imag)), IQ)


def test_a_gap_in_a_time_vector(save):
    with pytest.raises(ValueError, match="uneven time steps at sample 20"):
        modlse.read(save(y=REAL, time=np.r_[0:20, 21:51] / 200))


def test_a_matrix_is_one_record_a_row(save):
    frame = numbers("f8", (3, 40))
    path = save(frame=frame)
    same(modlse.read(path, start=4), frame[:, 4:])
    same(modlse.read(path, channel=2), frame[1])


def test_a_field_of_a_struct(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"C1": {"Data": REAL, "XInc": 1e-3, "Unit": "V"}})
    capture = modlse.read(tmp_path / "a.mat")
    same(capture, REAL)
    assert capture.rate == 1e3


@pytest.mark.parametrize(
    ("array", "keywords", "expected", "rate"),
    [
        (REAL.astype(">f8"), {}, REAL, None),
        (IQ[:, None], {}, IQ, None),
        (IQ[None], {"iq": True}, IQ, None),
        (np.c_[IQ.real, IQ.imag], {"iq": True}, IQ, None),
        (np.asfortranarray(np.c_[REAL, -REAL]), {"channel": 2}, -REAL, None),
        (np.c_[np.arange(50) / 8, REAL], {}, REAL, 8),
        (np.array([np.arange(50) / 8, REAL]), {}, REAL, 8),
        (np.c_[np.arange(50), np.arange(50) % 7], {}, np.arange(50) % 7, None),
        (np.rec.fromarrays([np.arange(50) / 8, REAL], names="t,y"), {}, REAL, 8),
    ],
)
def test_npy(tmp_path, array, keywords, expected, rate):
    np.save(tmp_path / "a.npy", array)
    capture = modlse.read(tmp_path / "a.npy", **keywords)
    same(capture, expected)
    assert capture.rate == rate


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Trap()] * 20))
    with pytest.raises(ValueError, match="pickled"):
        modlse.read(tmp_path / "a.npy")
    np.savez(tmp_path / "a.npz", trap=np.array([Trap()] * 20), y=REAL)
    same(modlse.read(tmp_path / "a.npz"), REAL)


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    scipy.io.savemat(tmp_path / "a.mat", {"y": REAL})
    monkeypatch.setitem(sys.modules, "scipy.io", None)
    with pytest.raises(ImportError, match="pip install scipy"):
        modlse.read(tmp_path / "a.mat")


@pytest.mark.parametrize("name", ["a.wav", "a.npy", "a.npz", "a.mat", "a.7.3.mat", "a.cf32"])
def test_a_file_cut_anywhere_is_refused(tmp_path, name):
    path = tmp_path / name
    {
        "a.wav": lambda: scipy.io.wavfile.write(path, 8000, REAL),
        "a.npy": lambda: np.save(path, REAL),
        "a.npz": lambda: np.savez(path, y=REAL),
        "a.mat": lambda: scipy.io.savemat(path, {"y": REAL}),
        "a.7.3.mat": lambda: save_mat_73(path, {"y": REAL}),
        "a.cf32": lambda: IQ.astype("c8").tofile(path),
    }[name]()
    data = path.read_bytes()
    for size in (0, 3, 13, 30, 43, 133, len(data) - 9):
        path.write_bytes(data[:size])
        with pytest.raises(ValueError, match=name):
            modlse.read(path)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "core:datatype"),
        ({"datatype": "cq7"}, "no sample type"),
        ({"datatype": "ri8", "sample_rate": -1}, "core:sample_rate"),
        ({"datatype": "ri8", "num_channels": 0}, "core:num_channels"),
        ({"datatype": "ri8", "dataset": "other.bin"}, "missing"),
    ],
)
def test_broken_sigmf(tmp_path, fields, cause):
    with pytest.raises(ValueError, match=cause):
        modlse.read(sigmf(tmp_path, bytes(64), **fields))


@pytest.mark.skipif(sys.platform == "win32", reason="needs sparse files")
@pytest.mark.parametrize("name", ["a.cs16", "a.wav", "a.npy"])
def test_a_huge_file_is_refused_whole_and_read_in_parts(tmp_path, name):
    path, total = tmp_path / name, 2**29
    with path.open("wb") as file:
        if name == "a.npy":
            header = {"descr": "<i4", "fortran_order": False, "shape": (total,)}
            np.lib.format.write_array_header_1_0(file, header)
        if name == "a.wav":
            file.write(b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8, 32, 4, 32))
            file.write(b"data\0\0\0\0")
        file.seek(4 * (total - 1), 1)
        file.write(struct.pack("<i", 7))
    with pytest.raises(ValueError, match="limit.*start and count"):
        modlse.read(path)
    tracemalloc.start()
    _, count, blocks = read_blocks(path, 1000, start=total - 2500)
    blocks = list(blocks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, [len(block) for block in blocks], blocks[-1][-1]) == (2500, [1000, 1000, 500], 7)
    assert peak < 1e6
