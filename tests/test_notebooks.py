import pytest

from tests.support import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_runs_and_draws(path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=path.parent, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize(
    "path", [ROOT / "docs/python.md", *(ROOT / "notebooks").glob("*.ipynb")], ids=lambda p: p.stem
)
def test_no_example_drops_the_probe(path):
    calls = [line for line in path.read_text("utf-8").splitlines() if "nfpr.transform(" in line]
    assert [call for call in calls if "probe=" not in call] == []
