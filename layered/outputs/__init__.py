"""From arrays to a Dataset, and from a Dataset alone to NetCDF, a summary, a figure and a report."""
