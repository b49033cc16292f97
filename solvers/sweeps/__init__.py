"""Running a model file at every point of a grid, on this machine or a cluster, into a folder that can be resumed."""
