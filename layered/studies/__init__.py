"""Questions that take many runs. Each study calls the one simulator, through `layered.case`."""
