"""Edge lists, CSV and TSV as people save them."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from formats.reading import edges, read, read_quietly

from shmcontract import GraphError, GraphWarning, read_graph

NAMED = [("Anna Lee", "José", 1.5), ("José", "Bo", 2.0), ("Cy", "Di", -3.25)]
CSV = "source,target,weight\nAnna Lee,José,1.5\nJosé,Bo,2\nCy,Di,-3.25\n"
NUMBERED = [(10, 2, 1.5), (2, 30, 2.0), (4, 5, 7.0)]
LIST = "10 2 1.5\n2 30 2\n4 5 7\n"


def each_line(change, text=CSV):
    return "".join(change(line) + "\n" for line in text.splitlines())


SAVED_TABLES = {
    "plain": CSV,
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "excel hint": "sep=;\n" + CSV.replace(",", ";"),
    "padded": CSV.replace(",", " , "),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted and padded": each_line(lambda line: '"' + line.replace(",", '", "') + '" '),
    "quoted between spaces": each_line(lambda line: '"' + line.replace(",", '" "') + '"'),
    "trailing delimiter": each_line(lambda line: line + ","),
    "empty rows": CSV.replace("2\n", "2\n\n,,\n  \n") + ",,\n",
    "title": "Flights from Oslo to Rome\n\n" + CSV,
    "spreadsheet title": "Friends,,\nExported,2024-01-01,\n,,\n" + CSV,
    "upper case": CSV.replace("source,target,weight", "SRC,DST,Weight (kg)"),
    "commented header": "# made by hand, on Monday\n#" + CSV.replace("source,target", "From,To"),
    "reversed columns": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "extra columns": each_line(lambda line: ("id," if "source" in line else "7,") + line + ",note"),
    "row names of R": '"from" "to" "weight"\n"1" "Anna Lee" "José" 1.5\n'
    '"2" "José" "Bo" 2\n"3" "Cy" "Di" -3.25\n',
    "row names of R under other labels": '"V1" "V2" "w"\n"1" "Anna Lee" "José" 1.5\n'
    '"2" "José" "Bo" 2\n"3" "Cy" "Di" -3.25\n',
    "prefixed labels": CSV.replace("source,target", "SOURCE_USER,TARGET_USER"),
    "no header": CSV.split("\n", 1)[1],
    "typographic minus": CSV.replace("-", "\N{MINUS SIGN}"),
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "bz2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
}
SAVED_LISTS = {
    "plain": LIST,
    "aligned": "  10   2  1.5\n   2  30    2 \n   4   5    7\n",
    "aligned tabs": LIST.replace(" ", "\t\t"),
    "tabs and spaces": "10 2\t1.5\n2\t30 2\n4 5\t7\n",
    "comments": "# my test graph\n% more\n10 2 1.5 # first\n#1 2 3\n2 30 2\n  # gap\n4 5 7",
    "commas and a remark": "10,2,1.5\n2,30,2 # second\n4,5,7\n",
    "decimal commas": LIST.replace(".", ","),
    "timestamps": "% sym positive\n% 3 5 5\n" + each_line(lambda line: line + " 1247658439", LIST),
    "dictionaries": "10 2 {'weight': 1.5}\n2 30 {'a': \"'weight': 9\", 'weight': 2}\n"
    "4 5 {'weight': np.int64(7)}\n",
    "dictionaries after commas": "10,2,{'weight': 1.5}\n2,30,{'a': {'weight': 9}, 'weight': 2}\n"
    "4,5,{'weight': 7}\n",
    "edge count": "3\n" + LIST,
    "both counts": "5 3\n" + LIST,
    "joined files": "\ufeff10 2 1.5\n\ufeff2 30 2\n4 5 7\n",
    "paired labels": "node1 node2 weight\n" + LIST,
}


@pytest.mark.parametrize("form", SAVED_TABLES)
def test_a_table_gives_the_same_graph_however_it_was_saved(form):
    assert edges(read_quietly(SAVED_TABLES[form])) == NAMED


@pytest.mark.parametrize("form", SAVED_LISTS)
def test_a_list_gives_the_same_graph_however_it_was_saved(form):
    assert edges(read_quietly(SAVED_LISTS[form])) == NUMBERED


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("5 1000000000000\n", [5, 10**12]),
        ("1 2\n2 3\n", [1, 2, 3]),
        ("0 0\n", [0]),
        ("10 -3\n9 0\n", [-3, 0, 9, 10]),
        (f"{2**64 - 1} {2**64 - 2}\n", [2**64 - 2, 2**64 - 1]),
        (f"{10**30} 9\n-1 {10**30 + 1}\n", [-1, 9, 10**30, 10**30 + 1]),
        ("a#1 b\nc d#2\n", ["a#1", "b", "c", "d#2"]),
        ("source,target\nNA,a\nnull,b\n", ["NA", "a", "b", "null"]),
        ("source,target\n007,a\n7,b\n", ["007", "7", "a", "b"]),
        ("16 0x10\n0 -0\n+5 5\n1.5 1\n", ["+5", "-0", "0", "0x10", "1", "1.5", "16", "5"]),
        ("source,target\n#py,#go\n# a, note\n%a,#py\n#end\n#\t\n", ["#go", "#py", "%a"]),
        ('source,target\n" a",a\n"x\r\ny","q""r"\n5" disk,a\n', [" a", '5" disk', "a", 'q"r', "x\r\ny"]),
        ("node1 node2\nnode3 node4\n", ["node1", "node2", "node3", "node4"]),
        ("u v\nv w\n", ["u", "v", "w"]),
        ("PAR1 PAR2\nPAR2 F2\n", ["F2", "PAR1", "PAR2"]),
        ("gi|1 gi|2\ngi|2 gi|3\n", ["gi|1", "gi|2", "gi|3"]),
        ("alice,bob\nbob,carol\n", ["alice", "bob", "carol"]),
    ],
)
def test_ids_stay_distinct_and_come_back_as_written(text, names):
    assert read_quietly(text).names.tolist() == names


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_the_first_rows_do_not_settle_a_type(delimiter):
    rows = [(str(at), str(at + 1), 1) for at in range(120_000)] + [("007", "x", 0.5)]
    with pytest.warns(GraphWarning, match="line 120001: the id 'x' is among integers"):
        assert edges(read("".join(f"{a}{delimiter}{b}{delimiter}{w}\n" for a, b, w in rows))) == rows


def test_under_a_header_the_weight_goes_by_name_or_choice():
    text = "from,to,year,km\n1,2,1999,5\n"
    assert read_quietly(text).weights is None
    assert edges(read(text, weight="KM")) == edges(read(text, weight=4)) == [(1, 2, 5)]
    assert edges(read(text, source="year", target="from")) == [(1999, 1)]
    assert read_quietly("#gene_a\tgene_b\tscore\n1\t2\t3\n").weights is None
    assert read("1 2 oops\n", weight=False).weights is None
    assert edges(read("1 2 {'km': 4}\n2 3 {}\n", weight="km")) == [(1, 2, 4), (2, 3, 1)]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (f"{2**53 + 1} +1", {}, np.array([2**53 + 1, 1])),
        (f"{2**64 - 1} 0", {}, np.array([2**64 - 1, 0], dtype=np.uint64)),
        ("inf -Infinity 0 1e3", {}, np.array([np.inf, -np.inf, 0, 1000])),
        ("1,234 5", {"decimal": "."}, np.array([1234, 5])),
        ("1,234 5", {"decimal": ","}, np.array([1.234, 5])),
        ("1'234,5 0,5", {}, np.array([1234.5, 0.5])),
        ("1.234,5 5", {}, np.array([1234.5, 5])),
        ("1,234.5 2,000", {}, np.array([1234.5, 2000])),
    ],
)
def test_weights_are_exact(cells, options, expected):
    text = "from\tto\tweight\n" + "".join(f"1\t2\t{cell}\n" for cell in cells.split())
    np.testing.assert_array_equal(read_quietly(text, **options).weights, expected, strict=True)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("5\n2\n0 1\n1 2\n", [0, 1, 2, 3, 4]),
        ("4 2\n1 2 9\n2 4 9\n", [1, 2, 3, 4]),
        ("4 4 2\n1 2\n2 3\n", [1, 2, 3, 4]),
        ("3\n0\n", [0, 1, 2]),
    ],
)
def test_a_declared_number_of_vertices_holds(text, names):
    assert read_quietly(text).names.tolist() == names


def test_the_sides_of_a_bipartite_konect_file_stay_apart():
    assert edges(read_quietly("% bip unweighted\n1 1\n1 2\n")) == [
        ("left:1", "right:1"),
        ("left:1", "right:2"),
    ]


@pytest.mark.parametrize(
    ("content", "remark", "expected"),
    [
        (CSV.encode("cp1252"), "line 2 is not UTF-8.*encoding=", NAMED),
        ("# Nodes: 9 Edges: 12\n" + LIST, "declares 12 edges, but only 3", NUMBERED),
        ("% sym positive\n% 12 9 9\n" + LIST, "declares 12 edges, but only 3", NUMBERED),
        ("Roads around old Rome\n" + LIST, "line 1 was skipped as a title", NUMBERED),
        ("4 2\n0 1\n1 2\n", "header=False", [(0, 1), (1, 2)]),
        ("user,movie\n1,2\n", "read as the header", [(1, 2)]),
        ("who whom\nAnn Bob\n", "header=True", [("who", "whom"), ("Ann", "Bob")]),
        ("a b\n#py go\n", "line 2 .* skipped as a comment", [("a", "b")]),
        ("1 2 friend\n2 3 foe\n", "column 3", [(1, 2), (2, 3)]),
        ("source,target\n", "no edges", []),
        ("Club, 2024\n\nwho,whom,weight\nAnn,Bob,1\n", "as a title", [("Ann", "Bob", 1)]),
        ("0 1 2\n1 0 3\n2 3 0\n", "adjacency matrix", [(0, 1, 2), (1, 0, 3), (2, 3, 0)]),
        ("1 2.0\n2 3.0\n", "line 1: the id '2.0' is spelled unlike '2'", [("1", "2.0"), ("2", "3.0")]),
        ("x \xe9\nx e\u0301\n", "two vertices", [("x", "\xe9"), ("x", "e\u0301")]),
        ("x,y\nAnn,Bob\n", "header=True", [("x", "y"), ("Ann", "Bob")]),
        ("from to 12\nof the 30\n", "line 1 .* header=False", [("of", "the")]),
        ("# from to\nsource target\na b\n", "line 2 .* header=False", [("a", "b")]),
        ("#from,to\n#py,go\nx,y\n", "line 2 .* skipped as a comment", [("x", "y")]),
        ("a b\n#_py go\n", "line 2 .* skipped as a comment", [("a", "b")]),
        ("from to\n---- --\n1    2\n", "line 2 underlines", [(1, 2)]),
        ("| from | to |\n|:---|---:|\n| 1 | 2 |\n", "line 2 underlines", [(1, 2)]),
        ("(1, 2)\n(2, 3)\n", "line 1: the punctuation", [("(1", "2)"), ("(2", "3)")]),
        ("1 2;\n2 3;\n", "line 1: the punctuation", [("1", "2;"), ("2", "3;")]),
        ("1: 2\n2: 3\n", "line 1: the punctuation", [("1:", "2"), ("2:", "3")]),
    ],
)
def test_an_assumption_is_announced(content, remark, expected):
    with pytest.warns(GraphWarning, match=remark):
        assert edges(read(content)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("of the 3\nfrom to 2\nto be 1\n", [("of", "the", 3), ("from", "to", 2), ("to", "be", 1)]),
        ("# source target\na b\nfrom to\n", [("a", "b"), ("from", "to")]),
        (",0,1\n0,5,6\n1,6,7\n", [(5, 6), (6, 7)]),
        ("f(x) [y]\ng(x) [z]\n", [("f(x)", "[y]"), ("g(x)", "[z]")]),
    ],
)
def test_edges_and_headers_that_resemble_each_other(text, expected):
    assert edges(read_quietly(text)) == expected


def test_a_table_in_memory_is_no_file():
    with pytest.raises(TypeError, match="from_table"):
        read_graph({"source": [1], "target": [2]})


def test_options_settle_what_is_ambiguous():
    text = "person,friend\nAnn,Bob\n"
    assert edges(read_quietly(text, header=True)) == [("Ann", "Bob")]
    assert read_quietly(text, header=False).m == 2
    assert read_quietly("4 2\n0 1\n1 2\n", header=False).m == 3
    assert read_quietly("4 2\n0 1\n1 2\n", header=True).names.tolist() == [0, 1, 2, 3]
    assert edges(read_quietly("я ты\n".encode("cp1251"), encoding="cp1251")) == [("я", "ты")]
    assert edges(read_quietly("a,1 b,2\n", format="edgelist")) == [("a,1", "b,2")]
    assert edges(read_quietly("1 -> 2\n", source=1, target=3)) == [(1, 2)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("# c\r\n1 2\r\n\r\n2 3\r\n4\r\n", {}, "line 5: expected 2 fields, but found 1"),
        ("1 2\r2 3\r3 4 5\r", {}, "line 3: expected 2 fields, but found 3"),
        ("1 2 3\n2 3 x\n", {}, "line 2: the weight 'x' is not a number"),
        ("1 2 3\n2 3 0x10\n", {}, "line 2: the weight '0x10'"),
        ("1 2 3\n\n2 3 nan\n", {}, "line 3: the weight 'nan' is NaN"),
        ("1 2 1e999\n", {}, "line 1: no 64-bit type"),
        (f"1 2 0.5\n2 3 {2**53 + 1}\n", {}, "line 2: no 64-bit type"),
        (CSV + "a,b,\n", {}, "line 5: the weight '' is not a number"),
        (CSV + "Total,,7\n", {}, "line 5: a vertex id is empty"),
        (CSV + 'a,"b,1\nc,d,2\n', {}, "line 5: a quote is not closed"),
        ("from,to\na,b\nfrom,to\nc,d\n", {}, "line 3: the header stands here again"),
        ("from\tto\tweight\na\tb\t1,234\n", {}, "line 2: .*decimal="),
        ("from;to;weight\na;b;900\nb;c;1.500\n", {}, "line 3: .*thousands point.*decimal="),
        ("from;to;weight\na;b;1.234\nb;c;2,5\n", {}, "line 3: .*decimal="),
        ("from;to;weight\na;b;1 234,5\n", {}, "line 2: .*thousands.*decimal="),
        ("a,上\nb,c\n".encode("utf-16") + b"\0", {}, "line 3: the text is not valid utf-16"),
        (b"a b\rc d\re \xff\r", {"encoding": "utf-8"}, "line 3: the text is not valid"),
        ("甲,乙\n".encode("utf-16-le"), {}, "UTF-16.*encoding="),
        ("person,friend\nAnn,Bob\n", {}, "line 1: .*header=True"),
        ("1 -> 2\n", {}, "source=1, target=3"),
        ("New York Boston {}\n", {}, "line 1: expected a dictionary"),
        ("target,weight\na,1\n", {}, "source="),
        ("from,to,weight,weight\na,b,1,2\n", {}, "several columns"),
        (CSV, {"weight": "km"}, "no column 'km'.*'source', 'target', 'weight'"),
        (LIST, {"source": 0}, "counted from 1"),
        (LIST, {"source": 1, "target": 1}, "different columns"),
        (LIST, {"format": "dot"}, "unknown format"),
        (LIST, {"encoding": "klingon"}, "unknown encoding"),
        ("3\n5\n0 1\n", {}, "line 2 declares 5 edges, but the file holds 1"),
        ("3\n2\n0 1\n2 7\n", {}, "line 4: the vertex id '7' is out of range"),
        ("é a\n".encode() + "é b\n".encode("cp1252"), {}, "line 2 is not UTF-8"),
        (b"1 2\n\0\0\0", {}, "line 2: a NUL byte"),
        (gzip.compress(LIST.encode())[:-9], {}, "gzip stream is cut short"),
        ("<!DOCTYPE html>\n<p> hi\n", {}, "web page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:1\nsize 2\n", {}, "Git LFS"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, options, message):
    with pytest.raises(GraphError, match=message):
        read(content, **options)


@pytest.mark.parametrize(("bad", "cause"), [("7", "expected 3 fields"), ("1 2 x", "the weight 'x'")])
def test_a_line_number_holds_far_into_a_file(bad, cause):
    with pytest.raises(GraphError, match=f"line 300002: {cause}"):
        read("# top\r\n" + "1 2 3\r\n" * 300_000 + bad + "\r\n1 2 3\r\n")
