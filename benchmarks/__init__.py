"""`make bench`: the reference workload through the HTTP API, beside Brightway and the bare driver."""
