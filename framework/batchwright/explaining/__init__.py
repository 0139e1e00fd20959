"""Why a design is as it is: what limits it, what the limits cost, and what came second."""
