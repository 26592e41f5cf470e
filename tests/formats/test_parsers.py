"""Our parsers, against the standard ones, on whatever those write."""

import csv
import io
import json

import msgpack
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pebbleplan import Instance, LimitError
from pebbleplan.formats.text.json_document import parse_json
from pebbleplan.formats.text.table import split_table
from pebbleplan.formats.text.words import Words
from pebbleplan.formats.text.yaml_document import parse_yaml
from tests.formats.samples import layout, parse, summary

TEXTS = st.text('aä 7,;|"\\[]{}:#\n', max_size=5)
INTEGERS = st.integers(-(2**63), 2**63 - 1)
DOCUMENTS = st.recursive(
    TEXTS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3)
)


def depth(value):
    if isinstance(value, str):
        return 0
    return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)


@given(
    st.one_of(
        st.lists(st.tuples(ids, ids), min_size=1) for ids in (INTEGERS, TEXTS, INTEGERS | TEXTS)
    ),
    st.sampled_from([None, 1]),
    st.booleans(),
)
def test_kernels_read_lists_as_python_does(edges, indent, is_ascii):
    fields = {"edges": edges, "starts": edges[0][:1], "targets": edges[-1][1:]}
    text = json.dumps(fields, indent=indent, ensure_ascii=is_ascii)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PEBBLEPLAN_SMALL_RECORD_BYTES", "1")
        for data in (text, msgpack.packb(fields)):
            assert summary(parse(data)) == summary(Instance(**fields))


@given(DOCUMENTS, st.sampled_from([1, 10**6]))
def test_brackets_within_strings_add_no_depth(value, small_bytes):
    document = [[value]]
    text = json.dumps(document).encode()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PEBBLEPLAN_SMALL_RECORD_BYTES", str(small_bytes))
        patch.setenv("PEBBLEPLAN_MAX_DEPTH", str(depth(document)))
        assert parse_json(text) == document
        patch.setenv("PEBBLEPLAN_MAX_DEPTH", str(depth(document) - 1))
        with pytest.raises(LimitError):
            parse_json(text)


@given(DOCUMENTS, st.booleans())
def test_yaml_is_read_as_it_was_written(value, is_flow):
    document = {"top": value}
    assert parse_yaml(yaml.safe_dump(document, default_flow_style=is_flow).encode()) == document


@given(
    st.lists(st.tuples(TEXTS.filter(len), TEXTS, TEXTS)),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_tables_are_split_as_the_csv_module_wrote_them(rows, separator, line_end):
    dialect = {"delimiter": separator, "lineterminator": line_end, "quoting": csv.QUOTE_ALL}
    csv.writer(file := io.StringIO(), **dialect).writerows(rows)
    cells = split_table(file.getvalue().encode(), separator, range(3)).cells.texts()
    assert [cell.replace('""', '"') for cell in cells] == [cell for row in rows for cell in row]


@given(st.lists(st.tuples(INTEGERS, INTEGERS), min_size=1), st.sampled_from(",;\t| "))
def test_any_numbered_edges_under_a_header(edges, separator):
    text = "".join(f"{u}{separator}{v}\n" for u, v in [("from", "to"), *edges])
    assert layout(text).edges.tolist() == list(map(list, edges))


@given(st.lists(INTEGERS))
def test_integers_are_spelled_as_python_does(values):
    assert Words.of_integers(values).texts() == list(map(str, values))
