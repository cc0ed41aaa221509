"""The exceptions that the library raises."""

from typing import Self


class LayeredError(Exception):
    """The base of every error that is raised on purpose. Its message is written for the user.

    `key` is the dotted scenario key at fault, where there is one. The message is `label: problem advice`, and
    a study that takes its keys from elsewhere can leave out the scenario's label or give its own advice.
    """

    def __init__(self, *problem: object, key: str | None = None, advice: str = "", label: str = "") -> None:
        super().__init__(*problem)
        self.key, self.advice, self.label = key, advice, label

    @property
    def problem(self) -> str:
        return super().__str__()

    @property
    def reason(self) -> str:
        """The message without the scenario's label."""
        return f"{self.problem} {self.advice}" if self.advice else self.problem

    def under(self, table: str) -> Self:
        """A copy for code that knows in which table the key stands: `unit` becomes `operation.load.unit`."""
        key = f"{table}.{self.key}" if self.key else table
        return type(self)(*self.args, key=key, advice=self.advice, label=self.label)

    def __str__(self) -> str:
        return f"{self.label}: {self.reason}" if self.label else self.reason


class InputError(LayeredError):
    """A file, a value or an option cannot be used. The message says where, what, and what to do."""


class ScenarioError(InputError):
    """A scenario key is unknown, missing, out of range or at odds with another."""


class OverheatedError(InputError):
    """The inputs drive the hot spot beyond anything that the model describes."""


class SolverError(LayeredError):
    """The equations could not be integrated."""


class OutputError(LayeredError):
    """A result could not be written. Whatever was at that path is untouched."""
