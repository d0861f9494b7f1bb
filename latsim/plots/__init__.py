"""Pictures. Each function draws on a given Axes or a new one, and none needs a display."""
