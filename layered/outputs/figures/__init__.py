"""One module for each kind of result, each with `draw(result)`."""
