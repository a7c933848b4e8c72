"""Every test is offline, unless it starts a server of its own."""

import pytest


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setenv("SKETCHLS_OFFLINE", "1")
    monkeypatch.delenv("SKETCHLS_MIRROR", raising=False)
