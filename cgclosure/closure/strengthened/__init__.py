"""S-CG closures for a finite set S. docs/certificates.md has the argument."""
