"""Run ruff on everything, strict mypy on the package, and pytest with any further arguments.

The versions are those of constraints.txt, or with `--latest` the newest.
"""

import subprocess
import sys

from _environment import ROOT, installed_python, own_arguments

if __name__ == "__main__":
    arguments, latest = own_arguments()
    python = installed_python("dev", latest)
    checks = (
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy"],
        ["pytest", *(arguments or ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadgroup"])],
    )
    failed = [check[0] for check in checks if subprocess.call([python, "-m", *check], cwd=ROOT)]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
