"""Stock assessments that run inside the closed loop. Each is a function from `Data` to an `Estimate`."""
