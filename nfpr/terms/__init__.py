"""The errors of a probe and a range, one small class for each. ``catalogue.py`` lists them."""
