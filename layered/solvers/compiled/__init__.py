"""The compiled solver runs the same equations in numba, on sub-steps that it picks by their error.

`kernel` walks the input steps. Each sub-step takes `heat`, then `water`, then `aging` at its middle and end, and
`tally` keeps what an accepted one adds. They work in the memory of `workspace`. `entry` compiles and caches the whole.

`vectors`, `loops`, `vector_math` and `jit` teach numba what these need, and hold no physics.
"""
