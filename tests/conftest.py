"""Puts the built binary on PATH, and the package on Python's, as a user's installation would."""

import os
import subprocess
from pathlib import Path

import pytest

BUILT = Path(__file__).parents[1] / "target/debug/veilopt"


@pytest.fixture(autouse=True)
def on_path(monkeypatch, tmp_path_factory):
    binary = Path(os.environ.get("VEILOPT", BUILT)).resolve()
    assert binary.is_file(), f"{binary} is missing: run `cargo build`"
    monkeypatch.setenv("PATH", str(binary.parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1] / "python"))
    for name in list(os.environ):
        if name.lower().startswith("veilopt_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home))
    monkeypatch.setenv("XDG_STATE_HOME", str(home))


@pytest.fixture
def service(on_path, tmp_path, monkeypatch):
    """A real service, named by VEILOPT_SERVER and recorded as the user's own."""
    command = ["veilopt", "serve", "--port", "0", "--data-dir", tmp_path / "store"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            monkeypatch.setenv("VEILOPT_SERVER", process.stdout.readline().split()[-1])
            subprocess.run(["veilopt", "trust", os.environ["VEILOPT_SERVER"]], check=True)
            yield process
        finally:
            process.kill()
