"""Small valid files of every format, damaged at random and read again."""
