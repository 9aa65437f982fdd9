"""Methods that find a local optimum with the modes fixed."""
