"""The engine, separators, heuristics, branching and proof with which tours run on the solver's tree."""
