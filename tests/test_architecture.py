import ast

import pytest

import netplan
from tests.support.samples import ROOT


def imports(folder):
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    return modules | {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("spatial", {"netplan", "calibration", "pandas", "igraph", "pathlib"}), ("calibration", {"netplan"})],
)
def test_imports_run_one_way(package, forbidden):
    assert not {module.split(".")[0] for module in imports(package)} & forbidden


def test_the_planner_knows_only_the_interface_of_an_economy():
    ours = {
        module for module in imports("netplan/planner") if module.startswith(("spatial", "calibration", "netplan.case"))
    }
    assert ours == {"spatial.arrays", "spatial.interface"}


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    assert [name for name in netplan.__all__ if getattr(netplan, name).__name__ not in manual] == []
