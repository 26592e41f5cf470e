import pytest

from pebbleplan.formats.native import keys as native


@pytest.fixture(params=["python", "kernels"])
def either_parser(request, monkeypatch):
    """Send small documents down the path of big ones too."""
    if request.param == "kernels":
        monkeypatch.setattr(native, "SMALL_BYTES", 0)
