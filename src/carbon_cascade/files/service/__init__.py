"""Imports and exports, as the routes, the console and the command line call them."""
