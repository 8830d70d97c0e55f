"""Write the beacons as IFC: into the input model, or into a new one."""
