"""The questions that can be asked of a spectrahedron, and what has been worked out about one so far."""
