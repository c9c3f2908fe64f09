"""From the names and objects that users give to policies and distributions."""
