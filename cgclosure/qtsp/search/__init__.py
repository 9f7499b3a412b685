"""The setting `auto`: a search made for tours alone, which does not go through the ISDP or the cut core."""
