"""A planner's questions: sensitivities, capacity, investment and calibration."""
