"""What estimates come back in: summary functions, bandwidths, lists and hyperframes."""
