"""The columns that put rows in order and in groups: dates, numbers, codes and names."""
