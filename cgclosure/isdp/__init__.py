"""Mixed-integer semidefinite programs, solved by branch-and-cut."""
