"""The physics, as pure functions that serve both solvers. Temperatures are in °C and times in hours.

The reference solver calls them with arrays, and the compiled solver compiles them for vectors. So they
branch only on constants, and take `exp`, `log`, `minimum` and `maximum` from `elementary`.
"""
