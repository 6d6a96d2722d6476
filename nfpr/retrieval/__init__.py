"""Phase retrieval on any linear operator. Nothing here knows of antennas.

In the symbols of Kornprobst et al., A maps N unknowns x to the observations, B holds the
observations of each of M groups in a column of its own, and ψ holds the unknown phase of each
group. The estimate minimises ‖A·x − B·ψ‖² + λ·‖x‖² with |ψ| = 1.
"""
