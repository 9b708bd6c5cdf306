"""The offers that agents make. The scenario lists them, since it checks scripted ones too."""

from scenarios.offers import Kind, Offer, Truth, list_offers

__all__ = ["Kind", "Offer", "Truth", "list_offers"]
