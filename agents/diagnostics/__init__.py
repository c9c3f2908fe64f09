"""A learner's true value, true gradient and true error."""
