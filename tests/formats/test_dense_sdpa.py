import numpy as np
import pytest

import cgclosure as cg
from cgclosure.problem import model_of


def model(tmp_path, text):
    (tmp_path / "m.dat").write_text(text)
    return model_of(cg.read(tmp_path / "m.dat"))


@pytest.mark.parametrize("braces", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_it_is_the_model_of_the_sparse_file(tmp_path, seed, braces):
    """Without braces, a row of a block of order 5 has as many numbers as a sparse entry."""
    random, sizes = np.random.default_rng(seed), [1 + seed % 5, -3, 2]
    dense = sparse = f'" a comment\n2 = mDIM\n3 = nBLOCK\n({sizes[0]}, -3, 2) = bLOCKsTRUCT\n{{1.5, -2}}\n'
    for k in range(3):
        blocks = []
        for b, size in enumerate(sizes, 1):
            half = np.triu(random.integers(-3, 4, (abs(size),) * 2)) * (np.eye(3, dtype=int) if size < 0 else 1)
            sparse += "".join(f"{k} {b} {i + 1} {j + 1} {half[i, j]}\n" for i, j in np.argwhere(half))
            blocks.append(str((half.diagonal() if size < 0 else half + np.triu(half, 1).T).tolist()))
        text = "[\n" + "\n".join(blocks).replace("], ", "],\n") + "\n]\n"
        dense += text.translate(str.maketrans("[]", "{}") if braces else str.maketrans("[],", "   "))
    marks = "*INTEGER\n*2\n"
    assert model(tmp_path, dense + marks) == model(tmp_path, sparse + marks)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ("{ {-4, 0}, {0, -9} }\n{ {0, 1}, {2, 0} }", "F_1 is not symmetric"),
        ("{ {-4, 0}, {0, -9} }\n{ {0, 1}, {1} }", "need 8 numbers, not 7"),
        ("-4 0\n0 -9\n0 1\n1", "nor is this dense SDPA, with 8 numbers"),
    ],
)
def test_faults_are_named(tmp_path, matrices, message):
    with pytest.raises(cg.InputError, match=message):
        model(tmp_path, "1\n1\n2\n1\n" + matrices)
