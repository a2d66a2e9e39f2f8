"""Running a notebook at many points."""
