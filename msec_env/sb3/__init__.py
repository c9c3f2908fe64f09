"""All that knows the insides of Stable-Baselines3's objects and files.

Nothing here imports SB3 or torch. When a release of SB3 renames a private attribute, only this
folder has to follow.
"""
