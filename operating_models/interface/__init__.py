"""What the closed loop knows of an operating model, whatever its dynamics."""
