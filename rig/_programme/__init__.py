"""From a test file to the nominal signal and its target."""
