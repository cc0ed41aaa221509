"""The compiled solver: the same equations, in numba, on sub-steps that it picks by their error.

`kernel` walks the input steps. Each sub-step takes `heat`, then `water`, then `wear` at its middle and
end, and `tally` keeps what an accepted one adds. `entry` compiles and caches the whole.

`vectors`, `loops`, `vector_math`, `named` and `jit` teach numba what these need, and hold no physics.
"""
