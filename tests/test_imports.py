"""import-linter holds the layers between packages. This holds the modules within them too."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("rig", "sim", "synth")


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    for door in (path for package in PACKAGES for path in (ROOT / package).glob("*/__init__.pyi")):
        package = ".".join(door.parent.relative_to(ROOT).parts)  # it loads lazily, which grimp cannot see
        behind = re.findall(r"^from \.([\w.]+) import", door.read_text(encoding="utf-8"), re.M)
        imports[package] |= {f"{package}.{module}" for module in behind}
    assert "rig._ledger.ledger" in imports["rig._ledger"]
    TopologicalSorter(imports).prepare()
