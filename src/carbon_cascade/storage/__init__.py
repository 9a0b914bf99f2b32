"""MongoDB: sessions, transactions, indexes, migrations, the embedded server and backups."""
