"""Spreadsheets, pasted cells and Dakota decks."""
