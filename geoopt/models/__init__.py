"""The kinds of ground that several methods fit."""
