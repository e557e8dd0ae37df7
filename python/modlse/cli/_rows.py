"""Ways of calling the estimator that several commands share."""

from typing import Any

from modlse_rs._arrays import Samples

from .. import estimate, estimate_many
from .._results import Spectrum


def estimate_rows(rows: Samples, workers: int | None, **known: Any) -> list[Spectrum]:
    """`estimate_many`, but what spoils every row, such as a wrong threshold, is raised."""
    spectra = estimate_many(rows, workers=workers, **known)
    raise_common_fault(spectra, rows[0], known)
    return spectra


def raise_common_fault(spectra: list[Spectrum], first_row: Samples, known: dict[str, Any]) -> None:
    """If no row gave anything, the first is tried alone, where bad input is an error."""
    if not any(spectrum.reliable or len(spectrum.frequencies) for spectrum in spectra):
        estimate(first_row, **known)
