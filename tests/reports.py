"""Writes small synthetic reports: PDFs with text, Word files and OpenDocument texts."""

import io
import re
import zipfile
from xml.sax.saxutils import escape

from soilbook.ingest.formats.documents.reader import read_document

WIDTH = 595
HEIGHT = 842
CHARACTER = 6  # the width of 10-point Courier
LINE = 14


def text_at(x, y, text, size=10, *, sideways=False):
    """Courier text whose baseline starts at x and y, which count from the page's upper left corner."""
    matrix = "0 1 -1 0" if sideways else "1 0 0 1"
    return f"BT /F {size} Tf {matrix} {x} {HEIGHT - y} Tm <{text.encode('cp1252').hex()}> Tj ET\n"


def rule(x, y, other_x, other_y):
    return f"{x} {HEIGHT - y} m {other_x} {HEIGHT - other_y} l S\n"


def typed(text, left=50, top=120):
    """A page as it would be typed. Bars and runs of "=" are drawn as rules."""
    drawing = ""
    for index, line in enumerate(text.strip("\n").splitlines()):
        y = top + index * LINE
        for piece in re.finditer(r"={3,}|\||[^\s|]+(?: [^\s|]+)*", line):
            x = left + piece.start() * CHARACTER
            if piece[0] == "|":
                drawing += rule(x + 3, y - 11, x + 3, y + 3)
            elif piece[0].startswith("==="):
                drawing += rule(x, y - 4, left + piece.end() * CHARACTER, y - 4)
            else:
                drawing += text_at(x, y, piece[0])
    return drawing


def turned(drawing, quarters):
    """The drawing turned anticlockwise on the page."""
    matrices = ["1 0 0 1 0 0", "0 1 -1 0 842 100", "-1 0 0 -1 595 842", "0 -1 1 0 -247 842"]
    return f"q {matrices[quarters]} cm\n{drawing}Q\n"


def picture(share=1.0):
    """A grey picture over that share of the page."""
    return f"q {WIDTH} 0 0 {HEIGHT * share} 0 0 cm BI /W 1 /H 1 /CS /G /BPC 8 /F /AHx ID EE> EI Q\n"


def pdf(*pages, rotate=0, trailer=""):
    """A PDF of these drawings."""
    children = " ".join(f"{4 + 2 * index} 0 R" for index in range(len(pages)))
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [{children}] /Count {len(pages)} >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Courier /Encoding /WinAnsiEncoding >>",
    ]
    for drawing in pages:
        objects.append(
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {WIDTH} {HEIGHT}] /Rotate {rotate} "
            f"/Resources << /Font << /F 3 0 R >> >> /Contents {len(objects) + 2} 0 R >>"
        )
        objects.append(f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream")
    body = "%PDF-1.4\n"
    offsets = ""
    for number, content in enumerate(objects, 1):
        offsets += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    size = len(objects) + 1
    end = f"trailer\n<< /Size {size} /Root 1 0 R {trailer} >>\nstartxref\n{len(body)}\n%%EOF"
    return f"{body}xref\n0 {size}\n0000000000 65535 f \n{offsets}{end}".encode()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as package:
        for name, content in members.items():
            package.writestr(name, content)
    return stream.getvalue()


def run(text, properties=""):
    return f"<w:r><w:rPr>{properties}</w:rPr><w:t>{escape(text)}</w:t></w:r>"


def paragraph(content):
    """A Word paragraph of plain text, or of runs that are XML already."""
    return f"<w:p>{content if content.startswith('<w:') else run(content)}</w:p>"


def cell(*paragraphs, properties=""):
    return f"<w:tc><w:tcPr>{properties}</w:tcPr>{''.join(map(paragraph, paragraphs))}</w:tc>"


def table(*rows):
    """A Word table. A row is a text with bars between its cells, or a list of texts and cells."""
    xml = ""
    for row in rows:
        cells = row.split("|") if isinstance(row, str) else row
        xml += f"<w:tr>{''.join(item if item.startswith('<w:t') else cell(item) for item in cells)}</w:tr>"
    return f"<w:tbl>{xml}</w:tbl>"


def docx(*blocks):
    """A Word file of tables and of texts, which become paragraphs."""
    body = "".join(block if block.startswith(("<w:tbl", "<w:p>")) else paragraph(block) for block in blocks)
    namespace = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    return zipped({"word/document.xml": f'<w:document xmlns:w="{namespace}"><w:body>{body}</w:body></w:document>'})


def odt(body, styles="", **members):
    prefixes = ("office", "text", "table", "style")
    namespaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in prefixes)
    content = (
        f"<office:document-content {namespaces}><office:automatic-styles>{styles}</office:automatic-styles>"
        f"<office:body><office:text>{body}</office:text></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": content, **members})


def sheet_lines(sheets):
    """Each row of each sheet, with bars between its cells."""
    return ["|".join(texts) for sheet in sheets for texts in sheet.texts().values()]


def lines_of(data):
    return sheet_lines(read_document(data))
