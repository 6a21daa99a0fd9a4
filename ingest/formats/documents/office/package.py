"""Opens the zip file of XML that a Word or OpenDocument file is, and walks its text a block at a time."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, ParseError, iterparse

from soilbook.ingest.formats.documents.limits import damaged_error

_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, EOFError, KeyError, ValueError, RecursionError)


@contextmanager
def opened_package(data: bytes) -> Iterator[zipfile.ZipFile]:
    """Damage that shows while the file is read becomes a `SoilbookError`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            yield package
    except _DAMAGE as error:
        raise damaged_error() from error


def elements_at_depth(package: zipfile.ZipFile, member: str, depth: int) -> Iterator[Element]:
    """The elements that have so many ancestors. Each is freed once it is read."""
    ancestors: list[Element] = []
    with package.open(member) as stream:
        for event, element in iterparse(stream, events=("start", "end")):
            if event == "start":
                ancestors.append(element)
                continue
            ancestors.pop()
            if len(ancestors) == depth:
                yield element
                ancestors[-1].remove(element)


def name_of(element: Element) -> str:
    """The tag without its namespace, which differs between the versions of a format."""
    return element.tag.rpartition("}")[2]


def attribute(element: Element, name: str) -> str | None:
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), None)


def outermost(element: Element, *names: str, skipping: tuple[str, ...] = ()) -> Iterator[Element]:
    """The descendants of these names that lie in no other such, whatever wraps them, unless that is to be skipped."""
    for child in element:
        if name_of(child) in names:
            yield child
        elif name_of(child) not in skipping:
            yield from outermost(child, *names, skipping=skipping)
