"""The colours of all pictures, which readers with deuteranopia or protanopia can tell apart."""

# These are from Okabe and Ito's palette. Its yellow is too pale for a line.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
BLACK = "#000000"

# These are from Paul Tol's muted palette. They are darker than the colours above.
INDIGO = "#332288"
WINE = "#882255"

GREY = "#555555"  # This is for bounds, limits and remarks, and never for a policy.

COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY_BLUE, INDIGO, WINE)
