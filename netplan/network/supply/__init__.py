"""The supply of transport: what joins the state of the links to the path costs that an economy sees."""
