import io
import zipfile

import pytest

from tests.formats.samples import arcs, layout, refusal, workbook

EDGES = [["Source Node ID", "Target Node ID"], [1, 2], [2.0, 3]]
NODES = [["Node", "x", "y"], [1, 0, 0], [2, 5, 5]]


def edited(data, old, new):
    """With a change to the XML of the sheets."""
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        members = {name: source.read(name) for name in source.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new) if "sheets/" in name else content)
    return file.getvalue()


@pytest.mark.parametrize(
    "sheets",
    [
        {"a": EDGES},
        {"a": EDGES[1:]},
        {"a": [["Depot, ground floor"], [], *([None, *row] for row in EDGES)]},
        {"a": [["from", "to", "note"], ["1", 2, 'a "wet"\nramp # 2'], ["# closed"], [2, 3]]},
        {"nodes": NODES, "edges": EDGES},
    ],
)
def test_a_sheet_is_read_as_its_csv(sheets):
    assert layout(workbook(**sheets)).edges.tolist() == [[1, 2], [2, 3]]


def test_rules_and_lengths():
    rows = [["from", "to", "One Way", "Length (cm)"], ["A", "B", True, 150], ["B", "C", False, 2.5]]
    instance = layout(workbook(a=rows))
    assert (arcs(instance), instance.lengths.tolist()) == ({"AB", "BC", "CB"}, [0.025, 1.5])


def test_columns_choose_the_sheet(caplog):
    data = workbook(a=EDGES, b=[["left", "right"], [7, 8]])
    assert layout(data, columns="left,right").edges.tolist() == [[7, 8]]
    assert "from the sheet 'b'" in caplog.text


def test_a_formula_counts_by_its_result():
    data = workbook(a=[["from", "to", "oneway"], ["A", "B", "=1=1"]])
    assert "formula in C2 has never been calculated" in refusal(data)
    assert arcs(layout(edited(data, b"</f><v />", b"</f><v>1</v>"))) == {"AB"}


def test_a_wrong_size_hides_no_row():
    assert len(layout(edited(workbook(a=EDGES), b'"A1:B3"', b'"A1:B2"')).edges) == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (workbook(a=[[], *EDGES, [], [4]]), "a.xlsx:6: This row has nothing in column 2, but"),
        (workbook(a=[*EDGES, [3, "#REF!"]]), "a.xlsx:4: '#REF!' stands for a missing value"),
        (workbook(a=EDGES, b=EDGES), "Any of the sheets ['a', 'b']"),
        (workbook(a=[]), "sheets are empty"),
        (edited(workbook(a=EDGES), b"</sheetData>", b""), "damaged"),
        (edited(workbook(a=EDGES), b'<row r="3"', b'<row r="99999999999"'), "MAX_UPLOAD_BYTES"),
        (edited(workbook(a=EDGES), b"<sheetData>", b"<sheetData>" + b" " * 10**7), "MAX_UPLOAD"),
        (
            edited(workbook(a=EDGES), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
            "damaged",
        ),
    ],
    ids=range(8),
)
def test_faults_are_named(data, message, monkeypatch):
    monkeypatch.setenv("PEBBLEPLAN_MAX_UPLOAD_BYTES", "4e6")
    assert message in refusal(data, "a.xlsx")


def test_a_formula_without_a_result_is_refused_only_where_it_is_needed():
    assert "formula in B2 has never been" in refusal(workbook(a=[["from", "to"], [1, "=A2+1"]]))
    rows = [["from", "to", "length", "note"], [1, 2, "=1+1", "=A2"], [2, 3, 4, "wet"]]
    instance = layout(workbook(a=rows, sums=[["=SUM(a!C:C)"]]))
    assert instance.edges.tolist() == [[1, 2], [2, 3]]
    assert "formula in C2 has never been" in instance.layout.length_fault


def test_a_merged_cell_speaks_for_all_its_rows():
    data = workbook(a=[["from", "to", "oneway"], ["A", "B", "yes"], [None, "C"], ["C", "D"]])
    merged = b'<mergeCells><mergeCell ref="A2:A3"/><mergeCell ref="C2:C3"/></mergeCells>'
    data = edited(data, b"</sheetData>", b"</sheetData>" + merged)
    assert arcs(layout(data)) == {"AB", "AC", "CD", "DC"}


def test_a_sheet_that_is_not_read_gives_no_notice_of_its_own(caplog):
    layout(workbook(nodes=NODES, edges=EDGES))
    assert len(caplog.messages) == 1


def test_a_workbook_that_swells_is_refused_within_the_size_limit_too():
    data = edited(workbook(a=EDGES), b"<sheetData>", b"<sheetData>" + b"<x/>" * 6_000_000)
    assert "over 100 times its size" in refusal(data)
