"""The machinery of Levenberg-Marquardt and of ``auto``."""
