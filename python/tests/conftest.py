import signal

# A shell's background jobs inherit an ignored SIGINT, and the tests of Ctrl-C would then search for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)
