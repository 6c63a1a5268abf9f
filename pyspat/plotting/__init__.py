"""Plots. Reach them through the ``.plot()`` methods of the objects they draw."""
