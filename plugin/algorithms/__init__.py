"""The tools in the Processing Toolbox."""
