"""Reading of user files, schemas, expressions, and the solver of each problem kind."""
