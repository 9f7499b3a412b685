"""The continuous relaxation of a node: engines propose, and `cuts.bound` decides."""
