"""The policies that learners produce, run in NumPy. They need no torch."""
