"""Which projects should be built, and when?"""
