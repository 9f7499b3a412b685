"""How results are shown: in text, in notebooks, and in the widget."""
