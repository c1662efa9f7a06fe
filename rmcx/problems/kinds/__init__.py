"""One module per problem kind: its keys, its checks and its choice of estimator."""

# By kind: its module here, and its class.
KINDS = {
    "integral": ("integral.problem", "IntegralProblem"),
    "ivp": ("ivp.problem", "InitialValueProblem"),
    "bvp": ("bvp.problem", "BoundaryValueProblem"),
    "fredholm": ("fredholm", "FredholmProblem"),
    "heat": ("heat.problem", "HeatProblem"),
    "passage": ("passage.problem", "PassageProblem"),
    "elliptic": ("elliptic.problem", "EllipticProblem"),
    "parabolic": ("parabolic.problem", "ParabolicProblem"),
    "capacitance": ("capacitance", "CapacitanceProblem"),
    "transport": ("transport", "TransportProblem"),
}
