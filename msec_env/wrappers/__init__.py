"""Gymnasium wrappers: one records an agent's decisions, and one puts the game in words."""
