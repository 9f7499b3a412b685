"""The second pass, which writes an optimality certificate. It takes each step through the checker itself."""
