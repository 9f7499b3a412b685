"""Smooth cones in three dimensions, one kind in each module. The rest of the solver sees them only through their tangents."""
