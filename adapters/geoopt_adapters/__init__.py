"""Other libraries' optimisers as pymoo algorithms."""
