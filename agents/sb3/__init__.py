"""What plugs into Stable-Baselines3: an env, callbacks, a policy and a loader of zips.

These use SB3's public interface. What knows its insides is in `msec_env.adapt`.
"""
