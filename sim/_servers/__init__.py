"""The virtual stand behind the protocols of a real one: NI's gRPC device server and SCPI."""
