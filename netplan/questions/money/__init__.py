"""Gains in money: what [appraisal] adds to the results of several questions."""
