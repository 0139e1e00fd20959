"""The hooks that plugins implement, and the loading and calling of plugins."""
