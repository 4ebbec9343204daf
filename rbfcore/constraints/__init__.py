"""What the user knows about the flow, and its rows of equations."""
