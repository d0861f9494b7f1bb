"""The machinery of sweeps: grids, tasks, execution and checkpoints."""
