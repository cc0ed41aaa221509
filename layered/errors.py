"""The exceptions that the library raises."""


class LayeredError(Exception):
    """Base of every error raised on purpose. Its message is written for the user."""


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
