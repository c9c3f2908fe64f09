"""Saved agents: their folders, and those that ship with the package."""
