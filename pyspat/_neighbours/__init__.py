"""Close pairs and their edge weights: the compiled ground under kernel/, pairs/ and marks/."""
