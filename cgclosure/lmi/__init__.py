"""Linear matrix inequalities: faces, points, multipliers and integer points, all decided exactly. `lmi.Lmi` is the way in."""
