"""One model by every method that applies, side by side."""
