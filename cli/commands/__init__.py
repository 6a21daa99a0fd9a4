"""One module for each command. `cli.main` imports it when the command runs, so that `--help` is instant."""
