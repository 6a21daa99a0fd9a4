"""pyproject.toml and constraints.txt must keep up with the code."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
RUNTIME = PYPROJECT["project"]["dependencies"]
EXTRAS = PYPROJECT["project"]["optional-dependencies"]
DEVELOPMENT_FOLDERS = ("benchmarks", "scripts", "tests")
SOURCE_FOLDERS = [path.parent for path in ROOT.glob("*/__init__.py") if path.parent.name not in DEVELOPMENT_FOLDERS]


def names(requirements):
    return {canonicalize_name(Requirement(line).name) for line in requirements}


def files_in(folders, pattern):
    return [path for folder in folders for path in folder.rglob(pattern) if "__pycache__" not in path.parts]


def imported(files):
    modules = set()
    for path in files:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    return {module.split(".")[0] for module in modules} - sys.stdlib_module_names - {"soilbook"}


def undeclared(modules, requirements):
    providers = {**packages_distributions(), "cv2": ["opencv-python-headless"]}  # its extra may not be installed
    declared = names(requirements)
    return {module for module in modules if not names(providers.get(module, [module])) & declared}


def test_all_that_the_source_imports_is_declared():
    modules = imported([*ROOT.glob("*.py"), *files_in(SOURCE_FOLDERS, "*.py")])
    assert "numpy" in modules
    assert undeclared(modules, RUNTIME + EXTRAS["cluster"] + EXTRAS["ocr"]) == set()


def test_all_that_tests_benchmarks_and_scripts_import_is_declared():
    files = files_in([ROOT / name for name in DEVELOPMENT_FOLDERS], "*.py")
    local_modules = {path.stem for path in files} | {path.parent.name for path in files}
    modules = imported(files) - local_modules - {"qgis"}  # one script is run by QGIS's own Python
    assert undeclared(modules, RUNTIME + EXTRAS["dev"] + EXTRAS["ocr"]) == set()


def test_every_dependency_is_pinned_within_its_bounds():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for requirement in map(Requirement, RUNTIME + EXTRAS["cluster"] + EXTRAS["ocr"] + EXTRAS["dev"]):
        versions = [str(pin.specifier).removeprefix("==") for pin in pins if pin.name == requirement.name]
        assert versions, f"{requirement.name} is not pinned; run scripts/check_wheels.py --remake"
        assert all(version in requirement.specifier for version in versions), requirement


def test_the_wheel_takes_every_file_of_every_source_folder():
    patterns = PYPROJECT["tool"]["setuptools"]["package-data"]["soilbook"]
    packaged = {path for pattern in patterns for path in ROOT.glob(pattern)}
    source_files = set(files_in(SOURCE_FOLDERS, "*"))
    assert ROOT / "config" / "__init__.py" in source_files
    assert source_files - packaged == set(), "add the folder to package-data in pyproject.toml"
