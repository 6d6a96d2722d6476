"""The limits of the verdict, and the shares of its estimate."""

# At this RD a pattern is right to about 0.3 dB in its beam, and side lobes at −20 dB to 2 dB.
RELIABLE_DB = -30.0
# Beyond this RD first-order estimates no longer hold, and the beam itself may be wrong.
UNRELIABLE_DB = -15.0
# An error below a tenth of a reliable result's limit, in power, is not worth measuring again.
MATTERS_DB = RELIABLE_DB - 10

# A real antenna is no random draw from the prior, so the prior biases the phases partly coherently.
# This share of the fully coherent bias counts as error.
AGREEING_PULL = 0.1
# The model's own error of the phases grows, in power, by their number over what is left over. In
# sparse scans that ratio is large, and the error was found to be about twice the model's.
MOST_ADAPTED = 1.0
# Phases that nothing ties together are off by a quarter turn on average.
UNTIED_ERROR = 0.7
# Two reasonable weightings of the same data bracket the truth, so half their distance counts.
# Half of its power counts as error that the weights have removed.
DOUBT_OF_WEIGHTS = 0.5
# With less than half a complex number left over, any data would have fitted.
LEAST_REDUNDANCY = 0.5
