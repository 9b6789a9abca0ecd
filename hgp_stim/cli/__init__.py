"""The hgp-stim command: one file per subcommand."""
