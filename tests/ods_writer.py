"""Writes small OpenDocument spreadsheets for the tests, from pieces of XML."""

import io
import zipfile
from datetime import date
from xml.sax.saxutils import escape

MEDIA_TYPE = "application/vnd.oasis.opendocument.spreadsheet"
NAMESPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in [
        ("manifest", "manifest"),
        ("number", "datastyle"),
        ("office", "office"),
        ("style", "style"),
        ("table", "table"),
        ("text", "text"),
    ]
)


def _attributes(attributes):
    """number_rows_repeated=2 becomes table:number-rows-repeated="2". None is left out."""
    return "".join(
        f' table:{name.replace("_", "-")}="{value}"' for name, value in attributes.items() if value is not None
    )


def text_cell(paragraph, **attributes):
    """A cell whose paragraph is given as XML."""
    return f"<table:table-cell{_attributes(attributes)}><text:p>{paragraph}</text:p></table:table-cell>"


def cell(value=None, **attributes):
    if isinstance(value, str):
        return text_cell(escape(value), **attributes)
    if isinstance(value, date):
        typed = f' office:value-type="date" office:date-value="{value}"'
    elif value is not None:
        typed = f' office:value-type="float" office:value="{value}"'
    else:
        typed = ""
    return f"<table:table-cell{typed}{_attributes(attributes)}/>"


def span(text, style_name):
    return f'<text:span text:style-name="{style_name}">{escape(text)}</text:span>'


def row(*cells, **attributes):
    return f"<table:table-row{_attributes(attributes)}>{''.join(cells)}</table:table-row>"


def column(**attributes):
    return f"<table:table-column{_attributes(attributes)}/>"


def table(*rows, name="a"):
    return f'<table:table table:name="{name}">{"".join(rows)}</table:table>'


def strike_style(name, family="table-cell", line="solid"):
    properties = f'<style:text-properties style:text-line-through-style="{line}"/>'
    return f'<style:style style:name="{name}" style:family="{family}">{properties}</style:style>'


def format_style(name, kind, parts):
    """A cell style with its number format, whose kind is "date" or "number"."""
    return (
        f'<number:{kind}-style style:name="N{name}">{parts}</number:{kind}-style>'
        f'<style:style style:name="{name}" style:family="table-cell" style:data-style-name="N{name}"/>'
    )


def ods(*tables, styles="", common_styles="", prologue="", encoding="utf-8"):
    """The file's bytes. `styles` go beside the sheets and `common_styles` into styles.xml."""
    members = {
        "content.xml": (
            f"{prologue}<office:document-content {NAMESPACES}>"
            f"<office:automatic-styles>{styles}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{''.join(tables)}</office:spreadsheet></office:body>"
            "</office:document-content>"
        ),
        "styles.xml": (
            f"<office:document-styles {NAMESPACES}>"
            f"<office:styles>{common_styles}</office:styles></office:document-styles>"
        ),
    }
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{path}" manifest:media-type="{media_type}"/>'
        for path, media_type in {"/": MEDIA_TYPE, **dict.fromkeys(members, "text/xml")}.items()
    )
    members["META-INF/manifest.xml"] = f"<manifest:manifest {NAMESPACES}>{entries}</manifest:manifest>"
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", MEDIA_TYPE)
        for name, xml in members.items():
            archive.writestr(name, xml.encode(encoding))
    return stream.getvalue()
