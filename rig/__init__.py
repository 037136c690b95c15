"""The controller. Its interface is the `rig` command; every module here is private."""
