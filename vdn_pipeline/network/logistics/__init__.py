"""Centres, warehouses, lanes, and what they can hold and give."""
