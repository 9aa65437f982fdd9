"""A mixed-integer linear relaxation, which gives both a bound and configurations to try."""
