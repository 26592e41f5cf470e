import subprocess
import sys

from pebbleplan.formats.source import Source
from pebbleplan.formats.table import FORMATS, detect
from tests.formats.samples import FILES, JSON


def test_every_format_that_is_read_has_a_sample():
    met = {detect(Source(name, data)).reader for name, (data, _) in FILES.items()}
    assert met == {format.reader for format in FORMATS if format.reader}


def test_a_small_json_file_loads_no_other_reader_and_no_kernel_for_text(tmp_path):
    (path := tmp_path / "a.json").write_text(JSON, "utf-8")
    code = f"""
import sys, pebbleplan.formats.table, pebbleplan.formats.native.records
assert "numba" not in sys.modules
pebbleplan.read({str(path)!r})
assert not sys.modules["pebbleplan.formats.text.json_document"]._outline.signatures
others = ("yaml_document", "PIL", "openpyxl", "edge_list", "formats.fleet", "formats.graphs")
assert not [name for name in sys.modules if name.endswith(others)]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
