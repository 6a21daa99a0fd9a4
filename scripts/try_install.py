"""Tries the soilbook that is installed beside this Python: help, the demo, export, explore and the review page.

It fails if a command fails or prints one of Python's warnings. Usage: python scripts/try_install.py EMPTY_FOLDER
"""

import re
import shutil
import subprocess
import sys
import sysconfig
import urllib.request

SOILBOOK = shutil.which("soilbook", path=sysconfig.get_path("scripts")) or "soilbook"


def judge(command: str, has_failed: bool, messages: str) -> None:
    if has_failed or re.search(r"\wWarning: |Traceback", messages):
        sys.exit(f"soilbook {command} failed or warned:\n{messages}")
    print(f"soilbook {command} works.", flush=True)


def try_review(folder: str) -> None:
    command = [SOILBOOK, "review", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        has_answered = False
        try:
            if address := re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline()):
                without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with without_proxy.open(address[0], timeout=120) as page:
                    has_answered = page.status == 200
        except OSError as error:
            print(error, file=sys.stderr)
        finally:
            server.terminate()
        judge("review", not has_answered, server.communicate()[1])


def main(folder: str) -> None:
    for arguments in (["--help"], ["run", "--help"], ["demo", folder], ["export", folder], ["explore", folder]):
        result = subprocess.run([SOILBOOK, *arguments], capture_output=True, text=True)
        judge(" ".join(arguments), result.returncode != 0, result.stderr)
    try_review(folder)


if __name__ == "__main__":
    main(sys.argv[1])
