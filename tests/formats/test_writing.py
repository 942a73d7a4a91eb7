"""The binary format, result tables, and output that appears whole or not at all."""

import csv
import os
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from formats.reading import edges, read
from pyarrow import parquet

from shmcontract import Graph, GraphError, GraphWarning, read_graph, write_graph
from shmcontract.formats._results import write_result
from shmcontract.formats.text._render import Named, edge_columns

VERSION_1 = Path(__file__).with_name("version_1.shmg")


def test_a_version_1_file_still_opens():
    graph = read_graph(VERSION_1)
    assert graph.names.tolist() == ["é", 7, (1, "x"), "alone"]
    assert edges(graph) == [("é", 7, 0.5), ((1, "x"), 7, np.inf), (7, 7, -2.0)]
    assert graph.weights.dtype == np.float32


def test_a_newer_version_is_refused():
    content = VERSION_1.read_bytes()
    with pytest.raises(GraphError, match=r"version 2.*upgrade"):
        read(content[:8] + b"\x02" + content[9:])


def test_any_changed_or_missing_byte_is_noticed():
    content = VERSION_1.read_bytes()
    for at in range(len(content)):
        for damaged in (content[:at], content[:at] + bytes([content[at] ^ 64]) + content[at + 1 :]):
            with pytest.raises(GraphError):
                read(damaged, format="binary")


@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64", "float16", "float32"])
def test_the_binary_format_keeps_the_type_of_the_weights(tmp_path, dtype):
    weights = np.array([1, 0], dtype)
    write_graph(Graph([0, 1], [1, 2], weights), tmp_path / "g.shmg")
    np.testing.assert_array_equal(read_graph(tmp_path / "g.shmg").weights, weights, strict=True)


@pytest.mark.parametrize(("suffix", "magic"), [(".gz", b"\x1f\x8b"), (".bz2", b"BZh"), (".xz", b"\xfd7z")])
def test_the_extension_compresses(tmp_path, suffix, magic):
    write_graph(Graph([0], [1]), path := tmp_path / f"g.CSV{suffix}")
    assert path.read_bytes().startswith(magic)
    assert edges(read_graph(path)) == [(0, 1)]


@pytest.mark.parametrize(("file", "loss"), [("g.csv", "1 isolated"), ("g.mtx", "no names")])
def test_what_a_format_cannot_hold_is_announced(tmp_path, file, loss):
    with pytest.warns(GraphWarning, match=loss):
        write_graph(Graph([0], [1], names=["a", "b", "c"]), tmp_path / file)


@pytest.mark.parametrize(
    ("file", "names", "message"),
    [
        ("g.csv", [1, "1"], "written alike"),
        ("g.txt", ["a\nb", "c"], "line break"),
        ("g.csv", ["", "a"], "empty"),
        ("g.tsv", ["a\0", "a"], "NUL"),
        ("g.csv", ["\udc80", "a"], "not valid Unicode"),
        ("g.parquet", ["a", "a"], "same name"),
        ("g.xyz", None, "extension"),
    ],
)
def test_a_failure_leaves_the_old_file_whole(tmp_path, file, names, message):
    (tmp_path / file).write_text("old")
    with pytest.raises(GraphError, match=message):
        write_graph(Graph([0], [1], names=names), tmp_path / file)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(file, "old")]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_replacing_keeps_links_and_permissions(tmp_path):
    (real := tmp_path / "real.csv").touch(mode=0o600)
    (link := tmp_path / "link.csv").symlink_to(real)
    write_graph(Graph([0], [1]), link)
    assert link.is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("source,target\n0,1\n", 0o600)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".parquet", ".npy"])
def test_a_result_has_the_users_names(tmp_path, suffix):
    graph = Graph.from_names(["007", "a,b", "x"], ["7", 'q"é', "y"], [0.1, 2.0, 3.0])
    write_result(path := tmp_path / f"forest{suffix}", edge_columns(graph, np.array([0, 1])))
    if suffix in (".csv", ".tsv"):
        table = pd.read_csv(path, sep="," if suffix == ".csv" else "\t", dtype={"source": str, "target": str})
    else:
        table = pd.read_parquet(path) if suffix == ".parquet" else pd.DataFrame(np.load(path))
    assert table.to_dict("list") == {"source": ["007", "a,b"], "target": ["7", 'q"é'], "weight": [0.1, 2.0]}


def test_formulas_stay_text_unless_raw_names_are_asked_for(tmp_path):
    formulas, harmless = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tx", " =1", "'=1+1"], ["-5", "a=b", "'tis"]
    names = np.array(formulas + harmless, dtype=object)
    for raw, expected in ((False, [f"'{name}" for name in formulas] + harmless), (True, formulas + harmless)):
        write_result(
            path := tmp_path / "r.csv", {"vertex": Named(np.arange(len(names)), names)}, raw_names=raw
        )
        with path.open(newline="") as file:
            assert [row["vertex"] for row in csv.DictReader(file)] == expected


@pytest.mark.parametrize(
    "names", [["1", "2 #a"], ["\ufeffa", "a"], np.array([5, 6], ">i8")], ids=["remark", "mark", "big-endian"]
)
def test_odd_names_read_back(tmp_path, names):
    write_graph(Graph([0], [1], names=names), path := tmp_path / "g.csv")
    assert edges(read_graph(path)) == [tuple(names)]


@pytest.mark.parametrize(
    ("ids", "row"),
    [
        ([b"a", "é".encode()], "a,é"),
        ([Decimal(1), Decimal(20)], "1,20"),
        ([1.5, 20], "1.5,20"),
        ([date(2020, 1, 2), date(2020, 1, 3)], "2020-01-02,2020-01-03"),
    ],
)
def test_parquet_ids_come_back_in_their_own_type(tmp_path, ids, row):
    table = pa.table({"source": ids[:1], "target": ids[1:]})
    parquet.write_table(table, tmp_path / "g.parquet")
    columns = edge_columns(read_graph(tmp_path / "g.parquet"))
    for suffix in ("parquet", "csv", "npy"):
        write_result(tmp_path / f"r.{suffix}", columns)
    assert parquet.read_table(tmp_path / "r.parquet").to_pydict() == table.to_pydict()
    assert (tmp_path / "r.csv").read_text("utf-8").split()[1] == row
    assert np.load(tmp_path / "r.npy").tolist() == [tuple(row.split(","))]


@pytest.mark.skipif(os.name != "posix", reason="links")
def test_a_loop_of_links_is_an_os_error(tmp_path):
    (link := tmp_path / "g.csv").symlink_to(link)
    with pytest.raises(OSError, match="symbolic links"):
        write_graph(Graph([0], [1]), link)
