import pytest

from tests.formats.samples import layout, refusal

NUMBERS = [[1, 2], [2, 3], [2, 4]]
WORDS = [["A", "B"], ["B", "C"]]


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n2,3\n2,4",
        "1 2\n2\t3\n  2   4  \n",
        "1\t2\t0,5\n2\t3\t1\n2\t4\t2\n",
        "1;2;0,5\n2;3;1,5\n2;4;2\n",
        "1 2 0,5\n2 3 1,5\n2 4 2,5\n",
        "1|2\n2|3\n2|4\n",
        "1, 2\n\n2 , 3\n,,\n2,4,\n",
        "1 2 {}\n2 3 {'weight': 1, 'a': 2}\n2 4 {'note': \"it's\"}\n",
        "1.0,2.0\n2.0,3\n2,4.00\n",
        "1.000e+00 2.000e+00\n2.000e+00 3.000e+00\n2.000e+00 4.000e+00\n",
        "# made by hand\n1,2 # first\n# 7,8\n2,3\n2,4\n",
        "% konect\n% 3 4 4\n1 2\n2 3\n2 4\n",
        "source,target\n1,2\n2,3\n2,4\n",
        "Target ; SOURCE \n2;1\n3;2\n4;2\n",
        '"u","v"\n"1","2"\n"2","3"\n"2","4"\n',
        "parent\tchild\n1\t2\n2\t3\n2\t4\n",
        "From Node,To Node,Length (m)\n1,2,1\n2,3,2,5\n2,4,1\n",
        "Name,Bus1,Bus2,Phases\nL1,1,2,ABC\nL2,2,3,ABC\nL3,2,4,A\n",
        "id,node_a,node_b\n7,1,2\n8,2,3\n9,2,4\n",
        ",source,target\n0,1,2\n1,2,3\n2,2,4\n",
        ",0,1\n0,1,2\n1,2,3\n2,2,4\n",
        "Unnamed: 0,left,right\n0,1,2\n1,2,3\n2,2,4\n",
        ",1,2\n,2,3\n,2,4\n",
        "left,right\n1,2\n2,3\n2,4\n",
        "a,b,weight\n1,2,5\n2,3,5\n2,4,5\n",
        "Lanes from A to B\n\nfrom,to\n1,2\n2,3\n2,4\n",
        "Lanes from A to B\nfrom to\n1 2\n2 3\n2 4\n",
        "Depot lanes, 2024\nExported,2024-05-01\nfrom;to\n1;2\n2;3\n2;4\n",
        "Depot lanes\n1,2\n2,3\n2,4\n",
        "Lanes of the depot\n1 2\n2 3\n2 4\n",
        "sep=;\nvon;nach\n1;2\n2;3\n2;4\n",
        "# FromNodeId\tToNodeId\n1\t2\n2\t3\n2\t4\n",
        "# id,from,to\n7,1,2\n8,2,3\n9,2,4\n",
        "# edges from A to B\n1 2 7 7 7\n2 3 7 7 7\n2 4 7 7 7\n",
        "#,from,to\n7,1,2\n8,2,3\n9,2,4\n",
        'from,to,note\n1,2,"two\nlines"\n2,3,5" pipe\n2,4,\n',
        "from,to\n1\xa0,2\n2,3\n2,4\n\x1a",
        'from,to\n1,2\n\xa0\n2,3\n\f\n" "," "\n2,4\n',
        'Name,Bus1,Bus2,"Length\n(m)"\nL1,1,2,5\nL2,2,3,5\nL3,2,4,5\n',
        "# source target\n1 2 0.5\n2 3 1.5\n2 4 2\n",
        "Floor 2\nfrom to\n1 2\n2 3\n2 4\n",
        "1,2 #door\n2,3#ramp\n2,4\n",
    ],
)
def test_numbered_nodes_however_saved(text):
    assert layout(text).edges.tolist() == NUMBERS


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("A,B\nB,C\n", WORDS),
        ("A B 1\nB C 2\n", WORDS),
        ("A,B,steep\nB,C,wet\n", WORDS),
        ("Title\nA,B\nB,C\n", WORDS),
        ("from to note\nA B very steep\nB C\n", WORDS),
        ('from,to\n" A ",B\nB , C\n', WORDS),
        ("A,B", [["A", "B"]]),
        ("A,B\nC,D\n", [["A", "B"], ["C", "D"]]),
        ("A,B,1\nC,D,2\n", [["A", "B"], ["C", "D"]]),
        ("U,V\nA,B\nB,C\n", WORDS),
        ("A,B\nU,V\nC,D\n", [["A", "B"], ["U", "V"], ["C", "D"]]),
        ("Lanes A to C\nfrom to\nA B\nB C\n", WORDS),
        ("0,1,2\n1,2,3\n2,3,4\n", [[0, 1], [1, 2], [2, 3]]),
        ("u,v\na,b\n", [["a", "b"]]),
        ("i,j\nj,k\n", [["i", "j"], ["j", "k"]]),
        ('from,to,"long\nnote"\nA,B,x\nB,C,y\n', WORDS),
        ("n1,n2\nn2,n3\n", [["n1", "n2"], ["n2", "n3"]]),
        ("n0,n3\nn1,n2\nn0,n4\n", [["n0", "n3"], ["n1", "n2"], ["n0", "n4"]]),
        ("x,y\nu,v\nx,z\n", [["x", "y"], ["u", "v"], ["x", "z"]]),
        ("start,a\na,end\nstart,end\n", [["start", "a"], ["a", "end"], ["start", "end"]]),
        ("source,target\nsource,A\nA,target\n", [["source", "A"], ["A", "target"]]),
        ("depot,1\n1,2\n2,3\n", [["depot", "1"], ["1", "2"], ["2", "3"]]),
        ("Dock A,Dock #2\nDock #2,Bay\n", [["Dock A", "Dock #2"], ["Dock #2", "Bay"]]),
        ("Dock A\tBay, east\nBay, east\tC\n", [["Dock A", "Bay, east"], ["Bay, east", "C"]]),
        ('"Süd, Tor 1","6"" pipe"\n', [["Süd, Tor 1", '6" pipe']]),
        ("A,Süd\nSu\u0308d,C\n", [["A", "Süd"], ["Süd", "C"]]),
        ("A,Bay 1\nBay\xa01,C\n", [["A", "Bay 1"], ["Bay 1", "C"]]),
        ("7.0,7\n7,A\n", [["7.0", "7"], ["7", "A"]]),
        ("1.0,1.1\n1.1,1.10\n", [["1.0", "1.1"], ["1.1", "1.10"]]),
        ("07,7\n7.0,8\n", [["07", 7], [7, 8]]),
        ("0,0 0,1\n0,1 1,1\n", [["0,0", "0,1"], ["0,1", "1,1"]]),
        ("(0, 0) (0, 1) {}\n", [["0,0", "0,1"]]),
        (f"{2**63 - 1},-5\n", [[2**63 - 1, -5]]),
    ],
)
def test_ids_come_back_as_given(text, edges):
    assert layout(text).edges.tolist() == edges


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n1,2\n3\n", "lanes.csv:3: This row has nothing in column 2"),
        ("from,to\r\n\r\n1,2\r\n,4\r\n", "lanes.csv:4: This row has nothing in column 1"),
        ("5\n1,2\n2,3\n", "lanes.csv:1: This row has nothing"),
        ("A\nA,B\nB,C\n", "lanes.csv:1: This row has nothing"),
        ("1,2\n2;3\n3,4\n", "lanes.csv:2: This row has nothing"),
        ("from,to\nA,B\nSüd, Tor 1,B\n", ":3: This row has 3 cells, but the header has 2"),
        ('"from" "to"\n"1" 5 6\n', ":2: This row has 3 cells"),
        ('from,to\nA,"B\nB,C\n', ":2: A quote in this row does not close"),
        ('from,to\nA,"B\nB,C"\n', ":2: 'B\\nB,C' runs over a line end"),
        ("from,to\n1,2\n2,nan\n3,4\n", ":3: 'nan' stands for a missing value"),
        ("from,to\nA,B\nB,#REF!\n", ":3: '#REF!' stands for a missing value"),
        ("from,to\nA,B\n#N/A,B\n", ":3: '#N/A' may begin a comment or an edge"),
        ("A,#2\n#2,B\n", ":2: '#2' may begin a comment or an edge"),
        ("from,to\n1.23457E+11,2\n", ":2: '1.23457E+11' is an id that a spreadsheet has rounded"),
        ("from,to\nid,id\n1,2\n2,3\n", ":2: 'id' is in a row that looks like a heading"),
        ("from,to\nA,B\nfrom,to\nB,C\n", ":3: 'from' is in a row that looks like a heading"),
        ("Name,Bus1,Bus2\nL1,1,2\nL2,2,3\nTotal,3,5\n", ":4: This row holds totals"),
        ("from,to\n1,2\n2,3\nTotal,5\n", ":4: 'Total' is in a row that looks like"),
        ("lane,left,right\nL1,1,2\nL2,2,3\n", ":1: No column is called from or to"),
        ("L1,1,2\nL2,2,3\nL3,3,4\n", ":1: The first column seems to name edges"),
        ("0,0,1\n1,1,2\n2,1,3\n", ":1: The first column seems to name edges"),
        ("e 1 2\ne 2 3\n", ":1: The first column seems to name edges"),
        ("Lane,P,Q\nL1,A,B\nL2,A,C\n", ":1: The first column seems to name edges"),
        ("Dock A Dock B\nDock B Dock C\n", ":1: The third column seems to name nodes"),
        ("A : B\nA : C\n", ":1: The third column seems to name nodes"),
        ("from,to,start,end\n1,2,3,4\n", ":1: Several columns could be the ends"),
        ("from,to,to\n1,2,3\n", ":1: Several columns could be the ends"),
        ("1 2 3\n2 1\n3 1\n", ":1: Some rows name more than two nodes"),
        ("0,1,0\n1,0,1\n0,1,0\n", "adjacency matrix"),
        ("4 3\n1 2\n2 3\n2 4\n", ":1: This row may be an edge, or the numbers of nodes and edges"),
        ("gate,dock\n" + "1,2\n" * 200 + "dock,1\n", "may be a header or an edge"),
        ("u,v\nv,w\n", ":1: This row may be a header (add --columns u,v) or an edge"),
        ("A,B\nfrom,to\nB,C\n", ":2: Edges seem to come before this header"),
        ("from,to\n", "a header but no edges"),
        ("# nothing\n", "lists no edges"),
    ],
)
def test_doubt_is_refused(text, message):
    assert message in refusal(text, "lanes.csv", starts=[], targets=[])


@pytest.mark.parametrize("columns", ["left,Right", "2,3", ["left", "right"], (2, 3)])
def test_columns_settle_the_ends(columns):
    text = "lane,left,right\nL1,1,2\nL2,2,3\nL3,2,4\n"
    assert layout(text, columns=columns).edges.tolist() == NUMBERS


def test_columns_settle_whether_u_and_v_are_a_header():
    assert layout("u,v\nv,w\n", columns="u,v").edges.tolist() == [["v", "w"]]
    assert layout("u,v\nv,w\n", columns="1,2").edges.tolist() == [["u", "v"], ["v", "w"]]


def test_numbered_columns_keep_a_header_of_words_out_of_the_edges():
    assert layout("lane,from,to\nL1,A,B\nL2,B,C\n", columns="2,3").edges.tolist() == WORDS


@pytest.mark.parametrize("columns", ["left", "a,b", "0,1", "2,2", 7])
def test_bad_columns_are_refused(columns):
    assert "--columns" in refusal("left,right\n1,2\n", columns=columns)


@pytest.mark.parametrize(
    ("text", "notices"),
    [
        ("from,to,Length,one way\n1,2,3,yes\n2,3,4,no\n", []),
        ("1 2 {}\n", []),
        ("from,to,floor\n1,2,3\n", []),
        ("from,to,oneway:bicycle\n1,2,yes\n", ["'oneway:bicycle' is not used"]),
        ("A,B,yes\nB,C,no\n", ["column 3 is not used"]),
        ("from,to\nHub,A\nHUB,B\n", ["'Hub' and 'HUB' are two nodes"]),
        ("from,to\nA,7\n7.0,B\n", ["'7' and '7.0' are two nodes"]),
        ("A,B\nB,Gate, south\n", ["line 2 has more cells than others"]),
        ("Start,End\nEnd,A\n", ["names a node, but is read as the header"]),
        ("Depot\n1,2\n2,3\n", ["line 1 is read as a heading"]),
        ("left,right\nA,B\nB,C\n", ["line 1 is read as an edge"]),
    ],
)
def test_what_is_not_used_is_said_once(text, notices, caplog):
    layout(text)
    assert len(caplog.messages) == len(notices)
    assert all(part in message for part, message in zip(notices, caplog.messages, strict=True))


def test_a_list_longer_than_its_sample():
    edges = [[f"n{i}", f"n{i + 1}"] for i in range(100_000)]
    text = "from,to\n" + "".join(f"{a},{b}\n" for a, b in edges)
    assert layout(text).edges.tolist() == edges
    assert "input:100002: " in refusal(text + "n7\n")
