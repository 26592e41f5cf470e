import pytest

from pebbleplan.formats.text import id_lists


@pytest.fixture(params=["python", "kernels"])
def either_parser(request, monkeypatch):
    """Send small documents down the path of big ones too."""
    if request.param == "kernels":
        monkeypatch.setattr(id_lists, "SMALL_BYTES", 0)
