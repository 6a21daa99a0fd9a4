"""Sets up `.venv` on first use, and then runs soilbook, the tests or the checks in it. It needs only Python.

python scripts/run.py demo        any soilbook command
python scripts/run.py add-ocr     installs what reading scanned reports needs
python scripts/run.py test        the quick tests; with further arguments, pytest with those
python scripts/run.py slow-test   the tests that are marked slow, and those that read scans
python scripts/run.py check       ruff and mypy
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
ON_ALL_CORES = ["-n", "auto", "--dist", "worksteal"]
DEVELOPER_COMMANDS = {
    "test": [["pytest", *ON_ALL_CORES, "-m", "not slow and not ocr"]],
    "slow-test": [["pytest", *ON_ALL_CORES, "-m", "slow or ocr"]],
    "check": [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]],
}


def run_pip(*arguments: str) -> bool:
    """Whether pip succeeded. Its output is shown only if it did not."""
    result = subprocess.run(
        [PYTHON, "-m", "pip", *arguments], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    if result.returncode:
        sys.stderr.buffer.write(result.stdout)
        sys.stderr.flush()
    return result.returncode == 0


def install(target: str) -> None:
    """Installs once for each target and each state of the dependency lists."""
    lists = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamps = {
        name: ENVIRONMENT / f"installed-{hashlib.sha256(lists + name.encode() + bytes(ROOT)).hexdigest()[:16]}"
        for name in (target, ".")
    }
    if stamps[target].exists():
        return
    print(f"Setting up {ENVIRONMENT}; this takes a minute or two, once.", file=sys.stderr, flush=True)
    if not (ENVIRONMENT / "pyvenv.cfg").exists() or not run_pip("--version"):
        try:
            venv.create(ENVIRONMENT, clear=True, with_pip=True)
        except subprocess.CalledProcessError:
            sys.exit("Python's venv module is incomplete; on Debian or Ubuntu, install the package python3-venv.")
    if not run_pip("install", "--quiet", "--editable", target, "--constraint", "constraints.txt"):
        print("The pinned versions do not install on this Python; trying the newest ones.", file=sys.stderr, flush=True)
        if os.environ.get("CI") or not run_pip("install", "--quiet", "--editable", target):
            sys.exit("The set-up failed; see pip's message above.")
    for stamp in stamps.values():  # every extra brings soilbook itself
        stamp.touch()


def link_checkout() -> None:
    """mypy and editors must see the checkout under the name that it installs as."""
    link = ROOT / ".link" / "soilbook"
    link.parent.mkdir(exist_ok=True)
    if link.exists():
        return
    if os.name == "nt":  # a junction needs no administrator
        subprocess.call(["cmd", "/c", "mklink", "/J", link, ROOT], stdout=subprocess.DEVNULL)
    else:
        link.symlink_to("..")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("soilbook needs Python 3.11 or newer.")
    if arguments == ["add-ocr"]:
        install(".[ocr]")
        print("soilbook can now read scanned reports.")
        return 0
    if not arguments or arguments[0] not in DEVELOPER_COMMANDS:
        install(".")
        return subprocess.call([PYTHON, "-P", "-m", "soilbook.cli", *arguments])
    install(".[dev]")
    if arguments[0] == "slow-test":
        install(".[ocr]")
    link_checkout()
    commands = DEVELOPER_COMMANDS[arguments[0]]
    if arguments[0] == "test" and arguments[1:]:
        commands = [["pytest", *arguments[1:]]]
    return max(subprocess.call([PYTHON, "-m", *command], cwd=ROOT) for command in commands)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
