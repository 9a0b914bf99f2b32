"""From a change to fresh snapshots and totals."""
