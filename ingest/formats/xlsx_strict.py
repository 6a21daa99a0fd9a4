"""Turns a Strict Open XML workbook into an ordinary ("transitional") one, which is all that openpyxl can read.

As far as cells go, the two differ only in the names of their XML namespaces.
"""

import io
import zipfile

_STRICT_PREFIX = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL_NAMESPACES = {
    b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}
_BYTES_SEARCHED = 4096


def as_transitional(data: bytes) -> bytes:
    """The workbook in the ordinary namespaces. One that is not strict comes back unchanged."""
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        if not _is_strict(source):
            return data
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as target:
            for name in source.namelist():
                if name.endswith((".xml", ".rels")):
                    target.writestr(name, _with_transitional_namespaces(source.read(name)))
    return stream.getvalue()


def _is_strict(workbook: zipfile.ZipFile) -> bool:
    if "xl/workbook.xml" not in workbook.namelist():
        return False
    with workbook.open("xl/workbook.xml") as stream:
        return _STRICT_PREFIX in stream.read(_BYTES_SEARCHED)


def _with_transitional_namespaces(xml: bytes) -> bytes:
    for strict_name, transitional in _TRANSITIONAL_NAMESPACES.items():
        xml = xml.replace(_STRICT_PREFIX + strict_name, transitional)
    return xml
