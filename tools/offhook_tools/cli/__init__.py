"""The `offhook` command, one module for each subcommand. May import everything."""
