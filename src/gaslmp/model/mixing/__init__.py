"""What a market of several gases adds to the program. Amounts of gas count its energy."""
