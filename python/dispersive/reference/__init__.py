"""NumPy twins of the kernels: the equations in double precision, dense where that is clearer."""
