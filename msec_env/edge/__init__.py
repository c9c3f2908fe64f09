"""The core's edge: the inner names that the other three packages may use, and nothing else.

Beyond this folder they import only public names, the compiling decorators in `kernels`, and the
plain helpers: arrays, checks, draws, extras, files, limits, progress, random_state, threads and
version. A test holds them to that. These names are not public, and may change in any release.
"""
