"""The one form of program, and the tools that every method shares."""
