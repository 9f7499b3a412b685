"""The site: the manual, the course, the gallery and the reference."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "out" / "site"
