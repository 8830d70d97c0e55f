"""Run the command line as ``python -m beaconplan``."""

from beaconplan.cli import main

if __name__ == "__main__":
    main(prog_name="beaconplan")
