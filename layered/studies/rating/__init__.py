"""How much load a unit can take, and for how long."""
