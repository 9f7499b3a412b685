"""The names that the examples in the docstrings may use."""

import os

import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def _example_names(request):
    if isinstance(request.node, pytest.DoctestItem):
        import matplotlib.pyplot as plt
        import sympy

        import cgclosure as cg

        request.node.dtest.globs.update(cg=cg, sympy=sympy, folder=request.getfixturevalue("tmp_path"))
        request.addfinalizer(lambda: plt.close("all"))
