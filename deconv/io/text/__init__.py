"""Tables that are lines of text, or worksheets."""
