"""What if? A plan that is edited step by step, and how each step is shown."""
