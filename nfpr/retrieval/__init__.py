"""Phase retrieval on any linear operator, with the error terms that its caller offers.

In the symbols of Kornprobst et al., A maps N unknowns x to the observations, B holds the
observations of each of M groups in a column of its own, and ψ holds the unknown phase of each
group. The estimate minimises ‖A·x − B·ψ‖² + λ·‖x‖² with |ψ| = 1. Equation numbers in this package
are those of that paper. ``stages.py`` is the place to start.
"""
