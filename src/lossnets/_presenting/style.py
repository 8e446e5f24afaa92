"""The colours of pictures, and how they and tables show a share."""

# Okabe and Ito's palette, which holds up under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = PALETTE
BLACK, GREY = "#222222", "#8A8A8A"


def as_percentage(share: float, _: object = None) -> str:
    """To three digits. As a formatter of ticks it is also given their place."""
    return f"{100 * share:.3g}%"
