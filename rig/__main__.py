"""`python -m rig` is `rig`."""

from rig._cli.app import main

if __name__ == "__main__":
    main()
