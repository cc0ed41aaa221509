"""The CSV of a result, as a spreadsheet will read it."""

import pytest

from layered.outputs.flat_table import as_text


@pytest.mark.parametrize(
    "name",
    [
        "=1+1",
        "@SUM(A1)",
        "-2",
        "+44",
        "007",
        "1E5",
        "3-4",
        "1/2/3",
        "1.10",
        "MAR1",
        "12 Dec",
        "123456789012345",
        "TRUE",
    ],
)
def test_text_that_a_spreadsheet_would_alter_is_guarded(name):
    assert as_text(name) == f"'{name}"


@pytest.mark.parametrize("name", ["T1", "1042", "Market Street", "May", "A-1", ""])
def test_other_text_is_left_alone(name):
    assert as_text(name) == name
