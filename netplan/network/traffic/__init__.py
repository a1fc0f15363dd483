"""Traffic at user equilibrium, where no trip has a cheaper route. docs/congestion.md describes the method.

An *arc* is one direction of a link, and its cost rises with its flow (`delays`). `assignment` finds the equilibrium
for given trips. It looks for routes in `bushes` and `revision`, finds the choices between them in `cycles`, and moves
traffic in `balancing`. `joint` lets the trips respond to their costs, and `response` gives derivatives.
"""
