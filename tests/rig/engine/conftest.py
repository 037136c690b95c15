import pytest

from benchmarks.cases import matrix_case
from benchmarks.virtual import run_test


@pytest.fixture(scope="session")
def stand_model(tmp_path_factory):
    """A learned model of the reference stand, so that a test need not sit through identification."""
    folder = tmp_path_factory.mktemp("model")
    run_test(matrix_case(folder, seed=5, cycles=30, passes=2).test, folder / "run")
    return folder / "run" / "model.json"


@pytest.fixture
def short_case(tmp_path, stand_model):
    def make(passes=4, settings=""):
        settings = f"[control]\nmodel = '{stand_model}'\n{settings}"
        return matrix_case(tmp_path, seed=1, cycles=30, passes=passes, settings=settings, from_idle=True)

    return make
