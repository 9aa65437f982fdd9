"""The last step of a solve, which makes a solution exact enough to be priced."""
