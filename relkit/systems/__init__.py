"""Units, the structure that joins them, and the exact chain of a system."""
