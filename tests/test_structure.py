"""What import-linter cannot hold: that packages use only what the others offer, and that files stay short."""

import ast
import importlib
import re

from support.paths import ROOT

SOURCE = sorted((ROOT / "ogvais").rglob("*.py"))


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ogvais._"):
            yield from ((*node.module.split("."), alias.name) for alias in node.names)


def test_a_package_is_used_only_through_the_modules_that_it_offers():
    unoffered = []
    for path in SOURCE:
        for name in imported_names(path):
            for depth in range(2, len(name)):
                folder = ROOT.joinpath(*name[:depth])
                if (folder / "__init__.py").exists() and folder not in path.parents:
                    offered = importlib.import_module(".".join(name[:depth])).__all__
                    unoffered += [(path.name, ".".join(name))] if name[depth] not in offered else []
    assert not unoffered


def test_the_product_and_the_benchmarks_import_nothing_of_the_tests():
    for path in [*SOURCE, *(ROOT / "benchmarks").rglob("*.py")]:
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"^ *(from|import) (tests|support)\b", text, re.M), path


def test_no_source_file_is_over_400_lines():
    paths = [
        *SOURCE,
        *(path for top in ("kernels", "geometries", "benchmarks") for path in (ROOT / top).rglob("*.py")),
    ]
    assert not [path.name for path in paths if len(path.read_bytes().splitlines()) > 400]
