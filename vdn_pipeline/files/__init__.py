"""Reads tables and text as people save them. Every input of the product comes through here."""
