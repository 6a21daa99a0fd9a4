"""Word and OpenDocument text."""

import pytest
from reports import cell, docx, lines_of, odt, paragraph, run, sheet_lines, table
from support import Read

from soilbook.config.errors import SoilbookError
from soilbook.ingest.formats.documents.reader import read_document
from soilbook.ingest.formats.other_formats import OLE_SIGNATURE

ACROSS = '<w:gridSpan w:val="2"/>'
DOWN = '<w:vMerge w:val="restart"/>'
COVERED = cell("", properties="<w:vMerge/>")


def test_merged_cells_and_a_stacked_header():
    report = docx(
        table(
            [cell("Table 2. Reaction", properties='<w:gridSpan w:val="4"/>')],
            [cell("Profile", properties=DOWN), cell("Depth", "cm", properties=DOWN), cell("pH", properties=ACROSS)],
            [COVERED, COVERED, "H2O", "KCl"],
            [cell("P1", properties=DOWN), "0-20", "6.5", cell("5.9", properties=DOWN)],
            [COVERED, "20-45", "6.9", COVERED],
        )
    )
    read = Read({"r.docx": report})
    assert read.column("label") == ["P1", "P1"]
    assert (read.column("ph_h2o"), read.column("ph_kcl")) == ([6.5, 6.9], [5.9, 5.9])
    assert read.problems == []


def test_tracked_changes_scripts_and_hidden_text():
    water = run("pH H") + run("2", '<w:vertAlign w:val="subscript"/>') + run("O")
    changed = f"<w:del>{run('8.5')}</w:del><w:ins>{run('6.5')}</w:ins>" + run("0", "<w:vanish/>")
    with_footnote = run("6.9") + run("1", '<w:vertAlign w:val="superscript"/>')
    deleted_row = ["<w:trPr><w:del/></w:trPr>", "45-60", "7.0"]
    report = docx(table(["Depth", water], ["0-20", changed], ["20-45", with_footnote], deleted_row))
    assert lines_of(report) == ["Depth|pH H2O", "0-20|6.5", "20-45|6.9¹"]
    assert Read({"r.docx": report}).column("ph_h2o")[1] != 6.91


def test_a_struck_value_is_withheld():
    rows = ["P1", "0-20", run("8.5", "<w:strike/>")], ["P2", "0-20", run("6.5", '<w:strike w:val="0"/>')]
    read = Read({"r.docx": docx(table("Profile|Depth|pH H2O", *rows))})
    assert read.column("ph_h2o") == [None, 6.5]
    assert read.problems == [("struck_through", "C2")]


@pytest.mark.parametrize(
    "blocks",
    [
        [table("Depth|pH|Clay", [cell("0-20", "20-45"), cell("6.5", "6.9"), cell("", "38")])],
        [table("Depth|pH|Clay", "0-20|6.5|"), "", table("20-45|6.9|38")],
        [table([f"<w:tc>{table('Depth|pH|Clay', '0-20|6.5|', '20-45|6.9|38')}{paragraph('')}</w:tc>"])],
        ["Depth\tpH\tClay", "0-20\t6.5\t", "20-45\t6.9\t38"],
    ],
    ids=["all horizons in one row", "cut in two", "inside a table", "typed with tabs"],
)
def test_ways_to_type_a_table(blocks):
    assert lines_of(docx("Profile 1", *blocks)) == ["Depth|pH|Clay|Profile", "0-20|6.5||1", "20-45|6.9|38"]


def test_lines_whose_tabs_do_not_show_the_columns_are_reported():
    (sheet,) = read_document(docx("Depth\tpH\tHumus\tClay", "0-20\t6.5\t41", "20-45\t6.9\t1.2\t38"))
    assert (sheet.rows, sheet.document_remarks[0].code) == ({}, "lines_not_read")


def test_a_description_that_runs_on_under_a_name():
    rows = "W1|0-2|6.1", "Tidal|2-4|6.2", "forest|4-6|6.3", "|6-8|6.4", "||", "W2|0-2|7.1", "Marsh|2-4|7.2"
    read = Read({"r.docx": docx(table("Core|Depth|pH H2O", *rows))})
    assert read.column("label") == ["W1"] * 4 + ["W2"] * 2
    assert read.column("Description")[0] == "Tidal forest"


def test_names_of_horizons_are_no_description():
    rows = ["Hor.|Depth|pH", "A1|0-2|6.1", "Bt|2-4|6.2", "|4-6|6.3"]
    assert lines_of(docx(table(*rows))) == rows


def test_labels_and_horizons_that_look_like_elements_do_not_decide_which_way_a_table_runs():
    samples = ["Sample|pH", "Ca-1|6.1", "Ca-2|6.2", "Ca-3|6.3"]
    assert lines_of(docx(table(*samples))) == samples
    horizons = table("Horizon|Ca|C", "Depth|0-20|20-45", "Clay|41|38", "Humus|3.1|0.9")
    assert lines_of(docx(horizons)) == ["Horizon|Depth|Clay|Humus", "Ca|0-20|41|3.1", "C|20-45|38|0.9"]


def test_opendocument_text():
    def odt_cell(text, attributes=""):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    covered = "<table:covered-table-cell/>"
    rows = [
        odt_cell("Depth", 'table:number-rows-spanned="2"')
        + odt_cell("pH", 'table:number-columns-spanned="2"')
        + covered,
        covered + odt_cell("H2O") + odt_cell("KCl"),
        odt_cell("0-20") + odt_cell("6.5<office:annotation><text:p>9</text:p></office:annotation>") + odt_cell("5.9"),
        odt_cell("20-45")
        + odt_cell('<text:span text:style-name="S">8.5</text:span>')
        + odt_cell('6.1<text:span text:style-name="R">2</text:span>'),
    ]
    body = (
        "<text:h>Профил<text:s/>бр. 7</text:h>"
        "<text:tracked-changes><text:deletion><text:p>Profile 9</text:p></text:deletion></text:tracked-changes>"
        f"<table:table>{''.join(f'<table:table-row>{row}</table:table-row>' for row in rows)}</table:table>"
    )
    styles = (
        '<style:style style:name="S"><style:text-properties style:text-line-through-style="solid"/></style:style>'
        '<style:style style:name="R"><style:text-properties style:text-position="super 58%"/></style:style>'
    )
    (sheet,) = read_document(odt(body, styles))
    assert sheet_lines([sheet]) == ["Depth|pH||Profile", "|H2O|KCl", "0-20|6.5|5.9|7", "20-45|8.5|6.1²"]
    assert (sheet.merged, sheet.struck) == ([(1, 1, 1, 2)], {4: {1: ""}})


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (docx("<w:p><w:r>"), "document is damaged"),
        (docx("Profile 1")[:-30], "document is damaged"),
        (odt("", **{"META-INF/manifest.xml": "<manifest:encryption-data/>"}), "locked with a password"),
        (docx(table([cell("1", properties='<w:gridSpan w:val="99999999"/>')])), "more than 1,000 columns"),
    ],
    ids=["broken XML", "cut short", "locked", "too wide"],
)
def test_what_cannot_be_read_is_named(data, words):
    with pytest.raises(SoilbookError, match=words):
        read_document(data)


def test_a_word_file_with_a_password_is_named_as_locked():
    encrypted = OLE_SIGNATURE + bytes(508) + "EncryptedPackage".encode("utf-16-le")
    assert "locked with a password" in Read({"r.docx": encrypted}).finding("file_unreadable").message


def test_a_footnote_letter_is_no_part_of_a_header():
    name = run("Humus") + run("a", '<w:vertAlign w:val="superscript"/>') + run(" %")
    assert lines_of(docx(table(["Depth", cell(name)], "0-20|3.5")))[0] == "Depth|Humus %"
