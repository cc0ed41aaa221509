"""A unit's thermal parameters, from a heat-run report or from temperatures recorded in service."""
