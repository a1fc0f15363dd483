"""What does the inherited network cost?"""
