"""Pages, figures and tables from the results of runs and sweeps."""
