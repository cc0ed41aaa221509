"""Install the project into a new environment, and use it in an empty folder outside the checkout.

    python3 scripts/check_package.py [wheel | git | oldest]

`wheel` builds and installs a wheel. `git` installs the committed state from a local git URL. `oldest` installs
the wheel with each dependency at its lower bound, and runs the tests there too.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
import urllib.parse
import urllib.request
import zipfile
from pathlib import Path

from _environment import ROOT, python_in

COMMANDS = ("run", "init fleet", "check fleet.toml", "validate", "report results/year.nc")


def check_app(command: Path, folder: Path) -> None:
    """Start the app, and fetch a page and the zip of its example."""
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )
    with subprocess.Popen(
        [command, "app", "--no-browser"], cwd=folder, stdout=subprocess.PIPE, text=True
    ) as app:
        try:
            address = app.stdout.readline().strip()
            page = browser.open(address, timeout=60).read()
            packed = browser.open(
                urllib.parse.urljoin(address, "/download/layers/scenario.zip"), timeout=60
            ).read()
        finally:
            app.terminate()
    if b"Which layer ages fastest?" not in page or not packed.startswith(b"PK"):
        sys.exit("The installed app did not serve its first page.")
    print("The installed app served its first page.")


def check(how: str, folder: Path) -> None:
    python, empty = python_in(folder / "venv"), folder / "empty"
    empty.mkdir()

    def run(*command: object, where: Path = empty) -> None:
        subprocess.run(
            list(map(str, command)),
            cwd=where,
            check=True,
            stdout=None if "pytest" in command else subprocess.DEVNULL,
        )

    run(sys.executable, "-m", "venv", folder / "venv")
    wanted = [f"git+{ROOT.as_uri()}"]
    if how != "git":
        run(python, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
        wheel = next(folder.glob("*.whl"))
        if "layered/py.typed" not in zipfile.ZipFile(wheel).namelist():
            sys.exit("The wheel lacks py.typed.")
        wanted = [str(wheel)]
    if how == "oldest":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        bounds = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
        tools = [tool for tool in project["optional-dependencies"]["dev"] if not tool.startswith("layered")]
        wanted += [
            *tools,
            *project["optional-dependencies"]["app"],
            *(bound.replace(">=", "==") for bound in bounds),
        ]
    run(python, "-m", "pip", "install", "--quiet", "--prefer-binary", *wanted)

    for command in COMMANDS:
        run(python.with_name("layered"), *command.split())
    for name in ("year.nc", "year.png", "year.html"):
        if not (empty / "results" / name).is_file():
            sys.exit(f"The installed package wrote no {name}.")
    if how == "wheel":
        refusal = subprocess.run(
            [python.with_name("layered"), "app"], cwd=empty, capture_output=True, text=True
        )
        if ".[app]" not in refusal.stderr:
            sys.exit("Without its extra, `layered app` does not say how to get it.")
        run(python, "-m", "pip", "install", "--quiet", "--prefer-binary", f"{wheel}[app]")
        check_app(python.with_name("layered"), empty)
    if how == "oldest":
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        apart = "tests/solvers/test_peer.py"  # the peer needs newer libraries
        run(python, "-m", "pytest", "--quiet", "--numprocesses", "auto", "--ignore", apart, where=ROOT)
    print(f"The {how} install ran: {'; '.join(COMMANDS)}.")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["wheel"], ["git"], ["oldest"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        check(sys.argv[1] if sys.argv[1:] else "wheel", Path(temporary))
