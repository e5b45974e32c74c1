"""Terminal text, figures and pages, from plain tables."""
