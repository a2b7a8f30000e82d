"""From stored runs to scores, ranks and tests."""
