"""The prior and the noise, learnt from the observations."""
