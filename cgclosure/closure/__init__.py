"""The hierarchy of Chvátal–Gomory closures; ranks, and the certificates of both."""
