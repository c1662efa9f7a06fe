"""One module per problem kind: its keys, its checks and its choice of estimator."""

# By kind: its module here, and its class.
KINDS = {
    "integral": ("integral", "IntegralProblem"),
    "ivp": ("ivp", "InitialValueProblem"),
    "bvp": ("fredholm", "BoundaryValueProblem"),
    "fredholm": ("fredholm", "FredholmProblem"),
    "heat": ("heat", "HeatProblem"),
    "passage": ("passage", "PassageProblem"),
    "elliptic": ("elliptic", "EllipticProblem"),
    "transport": ("transport", "TransportProblem"),
}
