"""Markets of real size as an analyst would change them, and a check that each gets an answer."""
