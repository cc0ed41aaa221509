"""One scenario over a grid of values, or over draws from distributions."""
