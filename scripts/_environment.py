"""Creates `.venv` and installs the project into it when needed. Uses the standard library alone."""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PINS = ROOT / "constraints.txt"
_MOST_ROUNDS = 5
# A pin without a wheel for this Python would be built from source, for an hour or in vain.
_WHEELS = ("--only-binary", ":all:", "--no-binary", "odfpy")


def python_in(venv: Path) -> Path:
    return venv / "Scripts" / "python.exe" if os.name == "nt" else venv / "bin" / "python"


def own_arguments() -> tuple[list[str], bool]:
    """The script's arguments without `--latest`, and whether that was among them."""
    return [argument for argument in sys.argv[1:] if argument != "--latest"], "--latest" in sys.argv[1:]


def installed_python(extra: str = "", latest: bool = False) -> str:
    """The interpreter of `.venv`, with the project and this extra at the pinned versions, or at the newest."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything is installed)
        sys.exit(f"layered needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    python = python_in(VENV)
    described = (ROOT / "pyproject.toml").read_bytes() + PINS.read_bytes() + bytes(ROOT)
    wanted = hashlib.sha256(described).hexdigest()
    stamps = [VENV / f"installed-{name}" for name in (extra or "base", "dev")]
    if (
        not latest
        and python.exists()
        and any(stamp.exists() and stamp.read_text() == wanted for stamp in stamps)
    ):
        return str(python)

    versions = "the newest versions" if latest else f"the versions of {PINS.name}"
    _say(f"Installing layered into .venv, with {versions}. This takes a minute or two.")
    if not python.exists() or subprocess.call([python, "-m", "pip", "--version"], stdout=subprocess.DEVNULL):
        _step(
            [sys.executable, "-m", "venv", "--clear", VENV],
            "Could not create .venv. On Debian, install python3-venv.",
        )
    for stamp in VENV.glob("installed-*"):
        stamp.unlink()
    install = [python, "-m", "pip", "install", "--editable", f".[{extra}]" if extra else "."]
    if latest or not _install_pinned(install):
        newest = ["--upgrade", "--upgrade-strategy", "eager"] if latest else []
        _step([*install, "--quiet", "--prefer-binary", *newest], "The installation failed; see above.")
    if not latest:
        stamps[0].write_text(wanted)
    return str(python)


def read_pins() -> dict[str, str]:
    lines = PINS.read_text(encoding="utf-8").splitlines()
    return dict(line.split("==") for line in lines if line and not line.startswith("#"))


def plain_name(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _install_pinned(install: list) -> bool:
    """A pin that pip names as its obstacle is given up, and the others hold."""
    pins, in_force = read_pins(), VENV / PINS.name
    for _ in range(_MOST_ROUNDS):
        in_force.write_text("".join(f"{name}=={version}\n" for name, version in pins.items()))
        attempt = subprocess.run(
            [*install, *_WHEELS, "--constraint", in_force.relative_to(ROOT)],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        if not attempt.returncode:
            return True
        named = re.findall(r"(?:\(constraint\)|distribution found for) ([\w.-]+)", attempt.stdout)
        if not (obstacles := sorted(pins.keys() & map(plain_name, named))):
            break
        for name in obstacles:
            _say(
                f"The pinned {name} {pins.pop(name)} cannot be installed here. Trying another version of it."
            )
    _say("The pinned versions cannot be installed here. Falling back to the ranges of pyproject.toml.")
    return False


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _step(command: list, failure: str) -> None:
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(failure)
