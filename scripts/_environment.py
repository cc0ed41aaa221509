"""Creates `.venv` and installs the project into it when needed. Uses the standard library alone."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"


def python_in(venv: Path) -> Path:
    return venv / "Scripts" / "python.exe" if os.name == "nt" else venv / "bin" / "python"


def installed_python(extra: str = "") -> str:
    """The interpreter of `.venv`, with the project and this extra as `pyproject.toml` now has them."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything is installed)
        sys.exit(f"layered needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    python = python_in(VENV)
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [VENV / f"installed-{name}" for name in (extra or "base", "dev")]
    if python.exists() and any(stamp.exists() and stamp.read_text() == wanted for stamp in stamps):
        return str(python)

    print("Installing layered into .venv. This takes a minute or two, once.", file=sys.stderr)
    if not python.exists() or subprocess.call([python, "-m", "pip", "--version"], stdout=subprocess.DEVNULL):
        _step(
            [sys.executable, "-m", "venv", "--clear", VENV],
            "Could not create .venv. On Debian, install python3-venv.",
        )
    target = f".[{extra}]" if extra else "."
    _step(
        [python, "-m", "pip", "install", "--quiet", "--editable", target],
        "The installation failed; see above.",
    )
    stamps[0].write_text(wanted)
    return str(python)


def _step(command: list, failure: str) -> None:
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(failure)
