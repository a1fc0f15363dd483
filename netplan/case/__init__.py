"""A case: regions, a network, a calibrated economy and a budget, checked and ready to plan."""
