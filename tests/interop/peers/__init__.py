"""Independent peers of the bridge, and the means to wire them to it. `rig.Rig` is the place to start."""
