"""ENTROSPEC_PROGRAM names the program under test, and ENTROSPEC_DATA the public measured spectra."""

import os
import signal
from pathlib import Path

import pytest
from clusters import STAND_IN, jobs, stand_in
from helpers import PROGRAM


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _hearing_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and Python would keep it so."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def submitted(monkeypatch):
    """Stands in for sbatch and scontrol, and gives the way to list the jobs."""
    stand_in("sbatch", STAND_IN)
    stand_in("scontrol", "")
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    return jobs


@pytest.fixture
def data():
    if not os.environ.get("ENTROSPEC_DATA"):
        pytest.skip("ENTROSPEC_DATA is not set")
    return Path(os.environ["ENTROSPEC_DATA"]) / "files"


@pytest.fixture
def emulated_card(monkeypatch):
    module = PROGRAM.parent / "libentrospec_emulated_cuda.so"
    if not module.exists():
        pytest.skip("the build had no CUDA toolkit")
    monkeypatch.setenv("ENTROSPEC_CUDA_MODULE", str(module))
    return module
