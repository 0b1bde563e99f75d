"""Turn the engine's options into Processing parameters, and their values into its arguments."""
