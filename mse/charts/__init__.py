"""Charts as Vega-Lite specifications. One definition serves the notebook, the report and image files."""
