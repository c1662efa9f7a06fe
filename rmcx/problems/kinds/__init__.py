"""One module per problem kind: its keys, its checks and its choice of estimator."""

# By kind: its module here, and its class.
KINDS = {
    "integral": ("integral", "IntegralProblem"),
    "ivp": ("ivp.problem", "InitialValueProblem"),
    "bvp": ("fredholm", "BoundaryValueProblem"),
    "fredholm": ("fredholm", "FredholmProblem"),
    "heat": ("heat.problem", "HeatProblem"),
    "passage": ("passage", "PassageProblem"),
    "elliptic": ("elliptic.problem", "EllipticProblem"),
    "capacitance": ("capacitance", "CapacitanceProblem"),
    "transport": ("transport", "TransportProblem"),
}
