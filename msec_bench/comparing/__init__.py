"""Several policies on one problem, exactly where that is possible."""
