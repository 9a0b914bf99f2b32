"""Businesses, products, batches and activities."""
