"""The files of simulations, plans and studies."""
