"""From the bytes of each format to rows of cells; and the names of what cannot be read."""
