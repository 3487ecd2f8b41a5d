"""The Streamlit side of the dashboard: its server, its shell and the parts that pages are made of."""
