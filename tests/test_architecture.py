import ast
import subprocess
import sys

import pytest
from support import ROOT

MAY_IMPORT = {
    "config": set(),
    "db": {"config"},
    "ingest": {"config", "db"},
    "validate": {"config", "db"},
    "harmonise": {"config", "db"},
    "model": {"config", "db"},
    "maps": {"config", "db", "model"},
    "demo": {"config"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    imported = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                imported |= {f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names}
    assert {name.split(".")[1] for name in imported if name.startswith("soilbook.")} <= MAY_IMPORT[folder] | {
        folder,
        "__version__",
    }


def test_help_loads_no_heavy_library():
    code = (
        "import sys, soilbook.cli.main; print(sorted({'numpy', 'pandas', 'numba', 'sqlalchemy', 'pydantic'} & "
        "set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
