"""From a solution's multipliers to prices, their ranges and components, and the settlement."""
