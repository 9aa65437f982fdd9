"""Markets of several gases."""
