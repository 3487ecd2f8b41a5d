"""The Streamlit side of the dashboard: its server, its shell and the parts that pages are made of."""

__all__ = [
    "answer",
    "cached",
    "editors",
    "fields",
    "guard",
    "network",
    "server",
    "show",
    "views",
    "visitor",
    "workspace",
]
