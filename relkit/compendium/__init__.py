"""Running notebooks: claims, recorded results, sweeps, the report and the command line."""
