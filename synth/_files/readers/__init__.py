"""One reader for each kind of recording. Each turns a path into `Contents`."""
