"""Networks, functions and tables of any framework, as policies."""
