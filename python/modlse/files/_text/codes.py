"""Whole numbers that are written as bits."""

import numpy as np

from modlse_rs._arrays import Samples


def parsed(cell: str, base: int) -> int | None:
    try:
        return None if "_" in cell else int(cell, base)
    except ValueError:
        return None


def as_samples(codes: list[int | None], signed_width: int | None = None) -> Samples:
    """With NaN for None, and in two's complement if they have a `signed_width`."""
    half = 1 << signed_width - 1 if signed_width else 1 << 1000

    def value(code: int | None) -> float:
        return np.nan if code is None else float(code - 2 * half if code >= half else code)

    return np.array([value(code) for code in codes], np.float64)


def of_unknown_sign(codes: list[int | None], digits: int, base: int) -> tuple[Samples, str]:
    """Codes of so many `digits`, and a note on how they were taken: as two's complement, unless
    that would tear apart what lies together."""
    bits, radix = {2: (1, "binary"), 8: (3, "octal"), 16: (4, "hex")}[base]
    plain = as_samples(codes)
    width = max(max(code or 0 for code in codes).bit_length(), bits * (digits - 1) + 1)
    signed = as_samples(codes, width)
    if np.nanmax(plain) - np.nanmin(plain) < 0.9 * (np.nanmax(signed) - np.nanmin(signed)):
        return plain, f"the codes were read as unsigned {radix}"
    return signed, f"the codes were read as {radix}, in two's complement of {width} bits"
