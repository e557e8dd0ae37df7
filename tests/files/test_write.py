"""Output loses nothing, is whole or absent, and never replaces an input."""

import json

import h5py
import numpy as np
import pytest
import scipy.io.wavfile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import modlse
from commands import run
from modlse.files import whole_or_nothing, write_samples

NUMBERS = st.floats(-1e30, 1e30)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    parts=arrays(float, st.tuples(st.integers(2, 40), st.just(2)), elements=NUMBERS),
    iq=st.booleans(),
    rate=st.none() | st.integers(1, 10**9),
    suffix=st.sampled_from([".csv", ".wav", ".npy"]),
)
def test_round_trip(tmp_path_factory, parts, iq, rate, suffix):
    samples = parts.view(complex)[:, 0] if iq else parts[:, 0]
    path = tmp_path_factory.getbasetemp() / f"round-trip{suffix}"
    rate = rate or (8000 if suffix == ".wav" else None)
    write_samples(path, samples, rate)
    capture = modlse.read(path, iq=iq and suffix == ".wav")
    assert capture.samples.tolist() == samples.tolist()
    assert capture.rate == (None if suffix == ".npy" or not rate else pytest.approx(rate, 1e-13))


def test_another_program_reads_our_wav(tmp_path):
    write_samples(tmp_path / "a.wav", [1 + 2j, 3000.1 - 4j], 48000)
    rate, stereo = scipy.io.wavfile.read(tmp_path / "a.wav")
    assert (rate, stereo.tolist()) == (48000, [[1, 2], [3000.1, -4]])


@pytest.mark.parametrize("samples", [[1 + 2j, 3000.1 - 4j], [1.0, 3000.1]], ids=["iq", "real"])
def test_cf32_is_bare_little_endian_pairs(tmp_path, samples):
    write_samples(tmp_path / "a.cf32", samples, 48000)
    expected = np.array(samples, "<c8")
    assert (tmp_path / "a.cf32").read_bytes() == expected.tobytes()
    assert modlse.read(tmp_path / "a.cf32").samples.tolist() == expected.tolist()


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")

    def interrupted():
        with whole_or_nothing(path) as temporary:
            assert temporary.suffix == ".csv"
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_the_input_is_safe_under_any_name(tmp_path, link):
    source, alias = tmp_path / "in.csv", tmp_path / "alias.csv"
    source.write_text("precious")
    getattr(alias, link)(source)
    for path in (source, alias):
        with pytest.raises(ValueError, match="is the input"):
            write_samples(path, [1.0], inputs=[source])
    assert source.read_text() == "precious"


@pytest.mark.parametrize(
    ("name", "samples", "rate", "cause"),
    [
        ("a.xyz", [1], 1, "must end in"),
        ("a.cf32", [1e300j], 1, "too large for .cf32"),
        ("a.wav", [1], None, "whole number"),
        ("a.wav", [1], 0.5, "whole number"),
        ("a.csv", [1], -1, "rate"),
        ("a.csv", np.ones((2, 2)), 1, "only a .npy"),
        ("absent/a.csv", [1], 1, r"absent.a\.csv"),
    ],
)
def test_refusals_write_nothing(tmp_path, name, samples, rate, cause):
    with pytest.raises((ValueError, OSError), match=cause):
        write_samples(tmp_path / name, samples, rate)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("dataset", "command"),
    [
        ("take.wav", "fold --threshold 1 -o"),
        ("take.npy", "estimate --unfolded"),
        ("take.csv", "track -o"),
        ("take.png", "estimate --plot"),
        ("elsewhere/take.svg", "track --plot"),
    ],
)
def test_the_samples_that_sigmf_metadata_names_are_safe(tmp_path, dataset, command):
    meta, data = tmp_path / "take.sigmf-meta", tmp_path / dataset.split("/")[-1]
    top = {"core:datatype": "ri16_le", "core:sample_rate": 8000, "core:dataset": dataset}
    meta.write_text(json.dumps({"global": top}))
    data.write_bytes(recorded := np.arange(64, dtype="<i2").tobytes())
    verb, *options = command.split()
    run(verb, meta, *options, data).assert_refused("is part of the input")
    assert data.read_bytes() == recorded


@pytest.mark.parametrize("kind", ["storage", "link", "virtual"])
def test_the_files_that_hdf5_refers_to_are_safe(tmp_path, kind):
    source, other = tmp_path / "in.h5", tmp_path / "other.npy"
    other.write_text("precious")
    with h5py.File(source, "w") as file:
        group = file.create_group("run")
        if kind == "storage":
            group.create_dataset("y", (8,), "u1", external=[(other.name, 0, 8)])
        elif kind == "link":
            group["y"] = h5py.ExternalLink(other.name, "y")
        else:
            layout = h5py.VirtualLayout((8,), "u1")
            layout[:] = h5py.VirtualSource(other.name, "y", (8,))
            group.create_virtual_dataset("y", layout)
    with pytest.raises(ValueError, match="is part of the input"):
        write_samples(other, [1.0], inputs=[source])
    assert other.read_text() == "precious"
