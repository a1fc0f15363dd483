"""What the network files of other tools mean in our columns."""
