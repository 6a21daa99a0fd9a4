"""The records that stages exchange, and everything that stores them."""
