"""From prepared cells to projections: conditioning the grid, and the closed loop."""
