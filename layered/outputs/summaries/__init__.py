"""One module for each kind of result, each with `summarize(result)`."""
