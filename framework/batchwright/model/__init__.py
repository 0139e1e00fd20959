"""What is true of any plant, said once: what a route does, the periods, the time budgets and the terms."""
