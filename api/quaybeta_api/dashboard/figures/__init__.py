"""Figures as SVG. They need no script, so a page shows at once and a report prints as it looks."""
