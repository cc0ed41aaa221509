"""Writing a file and reading it back."""

import pytest

from layered.errors import InputError
from layered.inputs.files.series import read_series
from layered.inputs.series import Nameplate
from layered.scenario.files import FileSeries


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a list of lines as data.csv, for a unit of 10 MVA and 500 A."""

    def read(content=None, quantity="load", nameplate=None, **keys):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        if content is not None:
            (tmp_path / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        spec = FileSeries(**{"file": "data.csv", **keys})
        return read_series(spec, quantity, nameplate or Nameplate(10.0, 500.0), tmp_path)

    return read


@pytest.fixture
def refusal(read):
    """Gives the error with which `read` refuses a file."""

    def refusal(*arguments, **keys):
        with pytest.raises(InputError) as error:
            read(*arguments, **keys)
        return error.value

    return refusal
