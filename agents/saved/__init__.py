"""Saved agents: their folder, and the policies that their arrays describe. None needs torch."""
