"""What is known of each replicate beforehand: covariates, exposure and where it was seen."""
