"""Run ruff on everything, strict mypy on the package, and pytest with any further arguments."""

import subprocess
import sys

from _environment import ROOT, installed_python

if __name__ == "__main__":
    python = installed_python("dev")
    checks = (
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy"],
        ["pytest", *(sys.argv[1:] or ["--numprocesses", "auto", "--maxprocesses", "4"])],
    )
    failed = [check[0] for check in checks if subprocess.call([python, "-m", *check], cwd=ROOT)]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
