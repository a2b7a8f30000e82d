"""Shot gathers in, a fundamental-mode dispersion curve out."""
