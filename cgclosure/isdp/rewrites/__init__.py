"""Exact rewrites of a model: those that read its numbers as they were meant, and those that only simplify it."""
