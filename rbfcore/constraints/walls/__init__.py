"""Walls as geometry: which of their sides have samples, so that the mask can end at them."""
