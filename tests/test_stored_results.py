"""What version 0.1.0 pickled still loads. A pickle names the module of each class and function."""

import pickle
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import modlse
import modlse_rs
from modlse import bench, design

# Written at commit cb27a58 from this signal, folded at 1 with noise of 0.01. Never write it anew.
STORED = Path(__file__).parent / "data" / "results-0.1.0.pickle"
SIGNAL = 3 * np.cos(2 * np.pi * 20 * np.arange(64) / 1000 + 1)


@pytest.fixture(scope="module")
def stored() -> list[Any]:
    pytest.importorskip("numpy._core", reason="numpy before 1.26 reads no array of numpy 2")
    return pickle.loads(STORED.read_bytes())


def test_results_keep_their_classes_and_have_every_field(stored: list[Any]) -> None:
    results = [value for value in stored if not callable(value)]
    assert [type(result) for result in results] == [
        modlse.Spectrum,
        modlse.Unfolding,
        modlse.Capture,
        design.Limits,
        design.Trial,
        modlse_rs.OmpFit,
        modlse_rs.SblFit,
        modlse_rs.HodFit,
        modlse_rs.RcsFit,
        bench.Row,
    ]
    for result in results:
        assert [field.name for field in fields(result) if not hasattr(result, field.name)] == []


def test_functions_sent_as_jobs_are_found(stored: list[Any]) -> None:
    names = "estimate", "estimate_many", "estimate_segments", "unfold", "fold", "read"
    assert list(filter(callable, stored)) == [getattr(modlse, name) for name in names]


def test_a_spectrum_still_prints_and_models_its_record(stored: list[Any]) -> None:
    spectrum, unfolding = stored[:2]
    assert repr(spectrum).startswith("1 line in 64 real samples at 1 kS/s: reliable")
    assert "<table>" in spectrum._repr_html_()
    assert np.std(spectrum.model() - SIGNAL) < 0.01
    assert np.std(unfolding.samples - SIGNAL) < 0.02


def test_results_gain_the_common_names(stored: list[Any]) -> None:
    spectrum, unfolding = stored[:2]
    for result in (spectrum, unfolding):
        assert (result.stretches.tolist(), result.jumps.tolist()) == ([[0, 64]], [])
        assert result.folded == pytest.approx(spectrum.samples)
        assert np.array_equal(result.counts, unfolding.counts)
