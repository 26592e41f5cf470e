import pytest


@pytest.fixture(params=["python", "kernels"])
def either_parser(request, monkeypatch):
    """Send small documents down the path of big ones too."""
    if request.param == "kernels":
        monkeypatch.setenv("PEBBLEPLAN_SMALL_RECORD_BYTES", "1")
