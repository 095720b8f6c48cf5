"""The studies that the templates show, as numbers."""
