"""Fixtures that run the command line in this process, and one result of every kind."""

import json
import shlex
import sys
from dataclasses import dataclass

import pytest

import layered
from layered.cli.main import main
from tests.support import CONFIGS


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `layered ...` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["layered", *shlex.split(line, comments=True)])
        with pytest.raises(SystemExit) as leaving:
            main()
        return Finished(leaving.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def results():
    """Small ones, by kind, for a unit with a name that HTML and matplotlib would both act on."""

    def example(name, keys=None):
        return layered.load(
            CONFIGS / f"{name}.toml", {"transformer.name": r"<script>x</script> $\bad{$", **(keys or {})}
        )

    return {
        "run": layered.simulate(example("iec")),
        "life": layered.life(
            example(
                "in-service",
                {"life.draws": 64, "life.options": None, "life.samples.where": {"Transformer": "T2"}},
            )
        ),
        "search": layered.search(example("search-profile")),
        "sweep": layered.sweep(example("sweep-uncertain", {"sweep.samples": 16})),
        "rating": layered.rate(example("rate")),
        "fit": layered.fit(example("fit-records")),
        "risk": layered.risk(example("risk", {"ev.runs": 40})),
        "fleet": layered.fleet(example("fleet", {"ev.runs": 10})),
    }
