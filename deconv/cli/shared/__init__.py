"""What the commands share: flags, output files and messages."""
