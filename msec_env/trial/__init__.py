"""Try a copy of a user's wrapped env, to learn what its wrappers do to actions and observations.

`stack.try_stack` is the way in. No wrapper is known by its name: each is played and watched.
"""
