"""The grades of a fit, by the share of the readings that it leaves unexplained.

They decide which candidates are worth their time, and never which one wins.
"""

# Measured scans with a correct description leave a smaller residual than this.
GOOD_RESIDUAL = 0.03
# Beyond this, −22 dB, echoes are no longer enough to explain it. The phases may hold vortices, and
# the prior has adapted to the misfit.
POOR_RESIDUAL = 0.08
# Beyond this, the readings have little to do with their description.
GARBLED_RESIDUAL = 0.3
