"""The validated, frozen description of a unit and a study."""
