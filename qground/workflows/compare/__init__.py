"""Each method over many seeds."""
