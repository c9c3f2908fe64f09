"""The game in words, for language models and for people."""
