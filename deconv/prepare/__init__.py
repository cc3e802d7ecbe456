"""From a table as it was read to linear values on the signature's genes."""
