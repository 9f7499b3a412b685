"""The page of public names, from which the reference is made, against the package."""

import inspect

import pytest

import cgclosure as cg
from tests.support import ROOT
from website import reference

OWNERS = reference.owners((ROOT / "docs" / "api.md").read_text())


def listed(*things):
    return {name for owner in OWNERS if owner.thing in things for name in owner.names}


@pytest.mark.parametrize("module", [cg, cg.plot, cg.qtsp, cg.qtsp.cuts, cg.theory, cg.examples, cg.models])
def test_the_page_lists_what_a_module_exports(module):
    with_rows = {owner.path.removeprefix(f"{module.__name__}.") for owner in OWNERS} & set(module.__all__)
    assert listed(module) | with_rows == set(module.__all__)


@pytest.mark.parametrize("kind", [cg.Spectrahedron, cg.Problem, cg.Polyhedron, cg.Closure])
def test_the_page_lists_each_member_of_a_set(kind):
    assert {name for name in dir(kind) if not name.startswith("_")} <= listed(*kind.__mro__, cg.Spectrahedron)


def test_each_listed_member_exists():
    P, tour = cg.examples.disc(2), cg.qtsp.point_instance(5)
    objects = [P, P.integer_hull(), P.closure(), P.support([1, 0]), P.minimal_face([2, 0]), P.normal_cone([2, 0])]
    objects += [P.closure_bound([1, 1]), P.strongest_cut([1, 1]), cg.normal_form(P), cg.verify(P.certificate())]
    objects += [cg.check_tdi(P), cg.theory.tdi_description(cg.examples.chvatal_triangle(1))]
    objects += [cg.Problem([1, 1], P), cg.solve(P), cg.models.generate("max_cut", 4)]
    objects += [tour, cg.qtsp.solve(tour, "sec"), cg.qtsp.cuts.type_i(5, [0, 1])]
    objects += [P.symmetry(), cg.examples.example1().closure()]
    samples = {type(thing): thing for thing in objects}
    classes = [owner for owner in OWNERS if inspect.isclass(owner.thing)]
    assert [(o.path, name) for o in classes for name in o.names if not hasattr(samples[o.thing], name)] == []
