import signal

# A job that a shell starts in the background inherits an ignored SIGINT. This comes before the import of Polars,
# whose handler passes the signal on to the one that it found.
signal.signal(signal.SIGINT, signal.default_int_handler)
