"""The folders of src/ are layers, in the order in which docs/architecture.md lists them."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_a_folder_includes_only_from_those_before_it():
    page = (ROOT / "docs/architecture.md").read_text()
    layers = re.findall(r"^\| `(\w+)/` \|", page, re.MULTILINE)
    assert set(layers) == {each.name for each in (ROOT / "src").iterdir() if each.is_dir()}
    for place, layer in enumerate(layers):
        for path in (ROOT / "src" / layer).rglob("*.?pp"):
            included = set(re.findall(r'#include "(\w+)/', path.read_text()))
            assert included <= {"epistep", *layers[: place + 1]}, path
