"""Volume, COV, prediction error and routes, each with its source."""
