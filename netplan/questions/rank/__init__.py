"""Where does the next money do the most good, and what are whole projects worth?"""
