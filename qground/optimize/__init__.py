"""The driver and the general minimisers. Nothing here knows any physics."""
