"""Integrated population models on Stan."""
