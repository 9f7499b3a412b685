"""The site: the manual, the course, the gallery and the reference."""
