"""SigMF recordings: a pair of files, or an archive of the pair."""

import json
import lzma
import math
import tarfile
import zipfile
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from ._frames import Frames
from ._radio import centre_notes
from ._raw import sample_type, whole_frames
from ._source import Request, Source, printable

SUFFIXES = (".sigmf", ".sigmf-meta", ".sigmf-data")
_PACKED = (".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")
_MOST_METADATA = 1 << 28
_MOST_UNPACKED = 1 << 31
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    OSError,  # from gzip and bz2
    RuntimeError,  # from a zip whose flags ask for a password or an unknown method
)


def is_sigmf(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES + _PACKED)


def open_sigmf(path: Path, request: Request) -> Source:
    data: Path | bytes
    if path.suffix.lower() not in SUFFIXES[1:]:
        (top, captures), data, offset, size = _unpack(path)
    else:
        top, captures = _metadata_beside(path)
        # The standard allows a bare file name only, so the metadata cannot point elsewhere.
        data = path.parent / _dataset(path, top).name
        if not data.is_file():
            raise ValueError(f"its samples, {data.name!r}, are missing; put them beside it")
        offset, size = 0, data.stat().st_size

    if not isinstance(top.get("core:datatype"), str):
        raise ValueError("the SigMF metadata gives no core:datatype")
    number, iq = sample_type(top["core:datatype"])
    starts = [_whole(capture, "core:sample_start", 0) for capture in captures]
    # Places count from the start of a whole series, of which this may be a later file.
    first = _whole(top, "core:offset", 0)
    starts = [start - first for start in starts] if min(starts, default=0) >= first else starts
    sizes = [_whole(capture, "core:header_bytes", 0) for capture in captures]
    size -= sum(sizes) + _whole(top, "core:trailing_bytes", 0)
    rate = top.get("core:sample_rate")
    if rate is not None and not (type(rate) in (int, float) and 0 < rate < math.inf):
        raise ValueError(f"core:sample_rate must be a positive number, not {rate!r}")

    channels = _whole(top, "core:num_channels", 1)
    frames = Frames(data, offset, number, channels, iq)
    # A first capture past the file's end counts from the start of a series that it does not state.
    places = [0, *starts[1:]] if starts and starts[0] * frames.size >= size else starts
    headers = sorted(header for header in zip(places, sizes, strict=True) if header[1])
    frames = replace(frames, headers=tuple(headers))
    source = whole_frames(frames, max(size, 0), request, rate and float(rate))
    begun = [own for own, start in zip(captures, starts, strict=True) if start <= source.span.start]
    source.notes += centre_notes(begun[-1].get("core:frequency") if begun else None)
    if inside := [start for start in starts if start in source.span[1:]]:
        source.notes.append(
            f"a new SigMF capture begins at sample {inside[0]}, where time or tuning may jump; "
            "start and count pick one capture"
        )
    return source


def recording_files(path: Path) -> list[Path]:
    """The files of the recording that `path` is part of, under every name that it gives them."""
    if path.suffix.lower() not in SUFFIXES[1:]:
        return []
    files = [path.with_suffix(".sigmf-meta"), path.with_suffix(".sigmf-data")]
    with suppress(ValueError):
        dataset = _dataset(path, _metadata_beside(path)[0])
        files += [path.parent / dataset, path.parent / dataset.name]
    return files


_Metadata = tuple[dict[str, Any], list[dict[str, Any]]]


def _metadata_beside(path: Path) -> _Metadata:
    meta = path.with_suffix(".sigmf-meta")
    if not meta.is_file():
        raise ValueError(f"{meta.name} is missing; put it beside the data, or give a dtype")
    with meta.open("rb") as file:
        return _parse(file.read(_MOST_METADATA))


def _dataset(path: Path, top: dict[str, Any]) -> Path:
    return Path(str(top.get("core:dataset", path.with_suffix(".sigmf-data").name)))


def _parse(text: bytes) -> _Metadata:
    try:
        metadata = json.loads(text)
        return dict(metadata["global"]), [dict(each) for each in metadata.get("captures", [])]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(
            f"the SigMF metadata is not JSON with a 'global' object: {error}"
        ) from None


def _unpack(path: Path) -> tuple[_Metadata, Path | bytes, int, int]:
    """The metadata, and where the samples are, at which offset and of which size. Unless they are
    compressed, they are read in place."""
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as packed:
                meta_name, name = _recording_among(packed.namelist())
                with packed.open(meta_name) as meta, packed.open(name) as file:
                    return _unpacked(
                        meta.read(_MOST_METADATA), file, packed.getinfo(name).file_size
                    )
        is_plain = path.suffix.lower() == ".sigmf"
        with tarfile.open(path, "r:" if is_plain else "r:*") as archive:
            members = {each.name: each for each in archive if each.isreg() and not each.issparse()}
            # The checksum of a compressed stream is at its end, past where tarfile stops.
            while not is_plain and archive.fileobj and archive.fileobj.read(1 << 20):
                pass
            meta_name, name = _recording_among(members)
            files = [archive.extractfile(members[own]) or BytesIO() for own in (meta_name, name)]
            text, data = files[0].read(_MOST_METADATA), members[name]
            if is_plain:
                return _parse(text), path, data.offset_data, data.size
            return _unpacked(text, files[1], data.size)
    except _DAMAGE as error:
        raise ValueError(f"this is not a whole SigMF archive: {printable(str(error))}") from None


def _recording_among(names: Collection[str]) -> tuple[str, str]:
    """The names of its metadata and its samples. macOS packs a file `._x` beside each `x`."""
    data = [n for n in names if n.endswith(".sigmf-data") and not Path(n).name.startswith("._")]
    if len(data) != 1 or data[0][:-4] + "meta" not in names:
        raise ValueError("the archive does not hold just one recording; unpack it first")
    return data[0][:-4] + "meta", data[0]


def _unpacked(metadata: bytes, file: IO[bytes], size: int) -> tuple[_Metadata, bytes, int, int]:
    if size > _MOST_UNPACKED:
        raise ValueError("its samples are over the limit of 2 GiB for a compressed file; unpack it")
    return _parse(metadata), file.read(size), 0, size


def _whole(fields: dict[str, Any], key: str, least: int) -> int:
    value = fields.get(key, least)
    most = 2**16 if key == "core:num_channels" else 2**63
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{key} must be a whole number from {least} to {most}, not {value!r}")
    return value
