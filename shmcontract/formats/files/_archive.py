"""The one graph in a zip or tar archive. It is read in memory, and nothing is written to disk."""

from __future__ import annotations

import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from shmcontract._errors import GraphError
from shmcontract.formats.files._source import check_fits, drain

# What accompanies data: hidden files, documents, and KONECT's descriptions of a graph and its vertices.
_COMPANION = re.compile(
    r"(?i)(^|/)(\.[^./]|__MACOSX/)|\.(md|rst|pdf|html?|png|jpe?g|bib)$"
    r"|(^|/)([^/]*read_?me|licen[cs]e|copying|citation|notice|authors|changelog|(meta|ent)\.)[^/]*$"
)
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}


def unpack(data: bytes, kind: str) -> tuple[str, bytes] | None:
    """The graph file's name and content, or None if the archive is itself a sparse matrix."""
    with _checked(kind):
        if kind == "tar":
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                files = {member.name: member for member in tar if member.isfile()}
                name = _the_graph(list(files))
                stream = tar.extractfile(files[name])
                assert stream
                return name, drain(stream)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
            if {"format.npy", "shape.npy"} <= set(names):
                return None
            if _OFFICE_PARTS.intersection(names):
                raise GraphError("this is a spreadsheet or another office document; save the edges as CSV")
            name = _the_graph(names)
            return name, _content(archive, archive.getinfo(name))


def zip_members(data: bytes) -> list[tuple[str, bytes]]:
    with _checked("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_fits(sum(member.file_size for member in archive.infolist()))
        return [(member.filename, _content(archive, member)) for member in archive.infolist()]


def _the_graph(names: list[str]) -> str:
    candidates = [name for name in names if not _COMPANION.search(name)]
    if len(candidates) != 1:
        listing = ", ".join(map(repr, (candidates or names)[:10])) or "nothing"
        problem = "several files that may be the graph" if candidates else "no graph file"
        raise GraphError(f"the archive holds {problem} ({listing}); unpack it and name one")
    return candidates[0]


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise GraphError(f"{member.filename!r} in the zip archive is encrypted; unpack it first")
    # zipfile expands the other methods without a bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        method = {zipfile.ZIP_BZIP2: "bzip2", zipfile.ZIP_LZMA: "LZMA"}.get(
            member.compress_type, "a method other than deflate"
        )
        raise GraphError(
            f"{member.filename!r} in the zip archive is compressed with {method}; unpack it first"
        )
    with archive.open(member) as stream:
        return drain(stream)


@contextmanager
def _checked(kind: str) -> Iterator[None]:
    try:
        yield
    except GraphError:
        raise
    except (
        zipfile.BadZipFile,
        tarfile.TarError,
        zlib.error,
        EOFError,
        ValueError,
        OverflowError,
        RuntimeError,
    ) as error:
        raise GraphError(f"the {kind} archive is damaged or cut short: {error}") from None
