"""From users' files and the scenario to one aligned set of series, with a list of repairs."""
