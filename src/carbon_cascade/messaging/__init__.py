"""The outbox, RabbitMQ and dead letters."""
