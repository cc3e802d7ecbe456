"""From kernels written in Python to machine code that is kept on disk.

Numba's own dispatcher and cache would do the same. But they optimize a function again for each
level of calls above it, which makes a first run three times as long, and they add half a second
to every later one. Here numba translates each kernel once, through its extension interface, and a
later run loads the result with llvmlite alone.
"""
