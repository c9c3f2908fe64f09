"""`review`: price each decision that an agent made, as a chess engine does with a game."""
