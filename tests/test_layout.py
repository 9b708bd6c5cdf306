"""The source stays easy to find one's way in. `make lint` checks the layers of its imports."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("scenarios", "agents", "simulator")
MODULES = [path for name in PACKAGES for path in (ROOT / name).rglob("[!_]*.py")]


def test_no_folder_holds_much_more_than_a_dozen_modules():
    sizes = Counter(path.parent.relative_to(ROOT) for path in MODULES)
    assert not {folder: size for folder, size in sizes.items() if size > 14}


def test_no_two_classes_share_a_name():
    tops = [node for path in MODULES for node in ast.parse(path.read_text("utf-8")).body]
    names = Counter(node.name for node in tops if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


def test_every_folder_of_tests_mirrors_a_package():
    tests = [path for name in PACKAGES for path in (ROOT / "tests" / name).rglob("test_*.py")]
    folders = {path.parent.relative_to(ROOT / "tests") for path in tests}
    assert not [folder for folder in folders if not (ROOT / folder / "__init__.py").exists()]


def test_the_source_paths_that_the_manual_names_exist():
    text = "".join(
        page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    paths = re.findall(rf"`((?:{'|'.join(PACKAGES)}|tests)/[a-z_/.]*)`", text)
    assert not [path for path in paths if "my_kind" not in path and not (ROOT / path).exists()]
