"""The labs as an nbgrader course."""
