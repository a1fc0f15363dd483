"""Choosing among projects that are all or nothing. docs/projects.md has the methods.

A *set* says for each project whether it is built. A *programme* gives each project the period in which it is built, or
the number of periods for never. A plain selection has one period.
"""
