"""One module for each part of the console. Like routes, pages hold no rules."""
