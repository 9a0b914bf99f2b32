"""The long-running loops: relay, consumer and sweeper."""
