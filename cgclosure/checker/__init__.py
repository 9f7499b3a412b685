"""The checkers of certificates: all that a sceptic has to read. They rest on `exact` alone."""
