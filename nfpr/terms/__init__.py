"""The errors of a probe and a range, one small class for each. ``offered.py`` lists them."""
