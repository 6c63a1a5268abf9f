"""How far a fit can be trusted: standard errors, goodness of fit and the mean."""
