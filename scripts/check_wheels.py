"""Checks that constraints.txt pins all that soilbook needs, to ready-built wheels, on every supported system.

Users have no compiler, so a pin without a wheel stops their set-up. With --remake, the file is first written anew:
pins that still fit are kept, and missing ones are added. It needs uv, from the dev extra.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONSTRAINTS = ROOT / "constraints.txt"
MACOS_VERSION = "14"  # the oldest for which the pinned pyproj and rasterio have wheels on Apple silicon
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
LINUX = "x86_64-manylinux_2_28"
INTEL_MAC = "x86_64-apple-darwin"
# uv's name for each platform, and the marker by which pip knows it. Linux's pins hold wherever no other applies.
MARKERS = {
    "x86_64-pc-windows-msvc": 'sys_platform == "win32"',
    "aarch64-apple-darwin": 'sys_platform == "darwin" and platform_machine == "arm64"',
    INTEL_MAC: 'sys_platform == "darwin" and platform_machine == "x86_64"',
}
SYSTEMS = [
    (platform, python)
    for platform in (LINUX, *MARKERS)
    for python in PYTHONS
    if (platform, python) != (INTEL_MAC, "3.14")  # numba has no release for it
]
HEADER = f"""\
# Written by `python scripts/check_wheels.py --remake`. The tests pass with these versions on Linux and Python 3.11.
# Wheels exist for Python {PYTHONS[0]} to {PYTHONS[-1]} on Windows x64, Linux x64 and macOS {MACOS_VERSION} or newer.
# Intel Macs go only as far as Python 3.13.
"""


def resolve(system: tuple[str, str], is_bound: bool) -> dict[str, str]:
    """Each package's version on a platform and Python. The pins bind if `is_bound`, and are otherwise preferred."""
    platform, python = system
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "pins.txt"
        command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--all-extras", "--quiet"]
        command += ["--only-binary=:all:", "--no-header", "--no-annotate", f"--output-file={output}"]
        command += [f"--python-platform={platform}", f"--python-version={python}", "--no-python-downloads"]
        if is_bound:
            command.append(f"--constraint={CONSTRAINTS.name}")
        else:
            output.write_bytes(CONSTRAINTS.read_bytes())
        if subprocess.call(command, cwd=ROOT, env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": MACOS_VERSION}):
            sys.exit(f"The dependencies do not resolve to wheels for {platform} on Python {python}; see above.")
        return dict(line.split("==") for line in output.read_text().splitlines())


def resolve_all(is_bound: bool) -> dict[tuple[str, str], dict[str, str]]:
    with ThreadPoolExecutor(4) as pool:
        return dict(zip(SYSTEMS, pool.map(lambda system: resolve(system, is_bound), SYSTEMS)))


def pin_lines(name: str, resolved: dict[tuple[str, str], dict[str, str]]) -> list[str]:
    """A package's pin, with markers only where a platform needs another version."""
    versions: dict[str, str] = {}
    for (platform, _), pins in resolved.items():
        if name in pins and versions.setdefault(platform, pins[name]) != pins[name]:
            sys.exit(f"No one version of {name} suits every Python on {platform}; pin one that does, and try again.")
    usual = next(iter(versions.values()))
    exceptions = {platform: version for platform, version in versions.items() if version != usual}
    if not exceptions:
        return [f"{name}=={usual}"]
    # Markers have no "not", so each exception is negated term by term.
    elsewhere = " and ".join(
        f"({MARKERS[platform].replace('==', '!=').replace(' and ', ' or ')})" for platform in exceptions
    )
    return [
        f"{name}=={usual} ; {elsewhere}",
        *(f"{name}=={version} ; {MARKERS[platform]}" for platform, version in exceptions.items()),
    ]


def remake() -> None:
    resolved = resolve_all(is_bound=False)
    names = sorted({name for pins in resolved.values() for name in pins})
    lines = [line for name in names for line in pin_lines(name, resolved)]
    CONSTRAINTS.write_text(HEADER + "\n".join(lines) + "\n", newline="\n")


def check() -> None:
    pinned = {line.split(";")[0].strip() for line in CONSTRAINTS.read_text().splitlines()}
    needed = {f"{name}=={version}" for pins in resolve_all(is_bound=True).values() for name, version in pins.items()}
    if unpinned := sorted(needed - pinned):
        sys.exit(f"constraints.txt lacks {', '.join(unpinned)}; run this script with --remake.")
    print(f"The pins resolve to wheels on all {len(SYSTEMS)} supported systems.")


if __name__ == "__main__":
    if sys.argv[1:] == ["--remake"]:
        remake()
    elif sys.argv[1:]:
        sys.exit(__doc__)
    check()
