"""The notebooks' code and the answers to their exercises. `make docs` also runs them in a kernel."""

import doctest
import json
import re

import matplotlib.pyplot as plt
import pytest

from tests.support import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_notebook_runs_and_its_answer_is_right(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.close("all")
    cells, namespace = json.loads(path.read_text())["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            assert not cell["outputs"]
            exec("".join(cell["source"]), namespace)
    assert plt.get_fignums()
    plt.close("all")
    (answer,) = re.findall(r"^```pycon\n(.*?)^```", "".join(cells[-1]["source"]), re.MULTILINE | re.DOTALL)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(answer, namespace, path.name, None, 0))
    assert outcome.attempted and not outcome.failed
