"""The search on SCIP's LPs, with the separators and the checks of our own tree."""
