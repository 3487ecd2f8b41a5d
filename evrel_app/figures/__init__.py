"""Results as Plotly figures, for pages, reports and notebooks."""
