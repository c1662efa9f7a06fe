"""One module per problem kind: its keys, its checks and its choice of estimator."""
