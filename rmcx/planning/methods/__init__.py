"""One module per method of `rmcx solve`: what it declares to the planner. Its walk or rule is in `estimators/`."""
