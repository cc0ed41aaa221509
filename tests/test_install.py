"""The pinned versions, and what the two scripts do where one cannot be installed."""

import importlib
import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("_environment")


def test_every_dependency_has_an_exact_pin_within_its_range(environment):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    del project["optional-dependencies"]["pandapower"]  # it needs an older pandas than the pinned one
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    pins = environment.read_pins()
    for wanted in map(Requirement, project["dependencies"] + extras):
        if wanted.name != project["name"]:
            assert pins[environment.plain_name(wanted.name)] in wanted.specifier
    assert all(re.fullmatch(r"[a-z0-9-]+==\d[\w.]*", f"{name}=={version}") for name, version in pins.items())


@pytest.fixture
def install(environment, tmp_path, monkeypatch):
    """Installs with a stand-in for pip that lacks one pinned version, and returns the pins of each attempt."""
    for name, path in {
        "ROOT": tmp_path,
        "VENV": tmp_path / ".venv",
        "PINS": tmp_path / "constraints.txt",
    }.items():
        monkeypatch.setattr(environment, name, path)
    (tmp_path / "pyproject.toml").touch()
    environment.PINS.write_text("# pins\nmypy==2.5.0\nrich==999.0\n")
    environment.python_in(environment.VENV).parent.mkdir(parents=True)
    environment.python_in(environment.VENV).touch()

    def run(complaint, latest=False):
        attempts = []

        def pip(command, **options):
            pins = (tmp_path / command[-1]).read_text().split() if "--constraint" in command else []
            if "install" in command:
                attempts.append("newest" if "--upgrade" in command else pins)
            return subprocess.CompletedProcess(command, "rich==999.0" in pins, complaint)

        monkeypatch.setattr(subprocess, "run", pip)
        monkeypatch.setattr(subprocess, "call", lambda command, **options: pip(command).returncode)
        assert Path(environment.installed_python("dev", latest)).exists()
        return attempts

    return run


def test_only_the_pin_that_cannot_be_installed_is_given_up(install, capsys):
    complaint = "The conflict is caused by:\n    The user requested (constraint) rich==999.0"
    assert install(complaint) == [["mypy==2.5.0", "rich==999.0"], ["mypy==2.5.0"]]
    assert "rich 999.0 cannot be installed" in capsys.readouterr().err
    assert install(complaint) == []


def test_the_ranges_are_the_last_resort_and_latest_does_not_stick(install, capsys):
    assert install("something else")[-1] == []
    assert "Falling back to the ranges" in capsys.readouterr().err
    assert install("", latest=True) == ["newest"]
    assert install("something else")[0] == ["mypy==2.5.0", "rich==999.0"]
