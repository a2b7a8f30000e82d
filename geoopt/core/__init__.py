"""Problems, parameters, misfit and results. Knows no method and no algorithm."""
