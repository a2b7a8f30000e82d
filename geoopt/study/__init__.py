"""Studies: cases by algorithms by runs, at equal budgets."""
