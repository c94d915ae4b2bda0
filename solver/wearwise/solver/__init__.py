"""The mathematics. It knows nothing of HTTP, queues or databases; other layers enter by `engine`."""
