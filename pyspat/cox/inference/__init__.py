"""Posteriors by Markov chain Monte Carlo, and likelihoods on a grid."""
