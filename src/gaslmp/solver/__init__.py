"""Local and global methods for one form of program. Nothing here knows about gas."""
