"""`solve`: the measures of a system with any times, without simulation. docs/solve.md describes the routes."""
