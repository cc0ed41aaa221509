"""Any result as one HTML file."""
