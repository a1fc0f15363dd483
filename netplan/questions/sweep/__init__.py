"""How does the answer to a question depend on the settings?

A *point* gives one value to each key that is varied, and a *run* asks the question at one point. The *central* answer
is the one at the case's own settings.
"""
