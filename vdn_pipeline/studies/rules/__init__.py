"""The price of each rule of practice."""
