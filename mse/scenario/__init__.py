"""From a scenario file to validated cells, procedures and statistics."""
