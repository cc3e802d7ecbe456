"""Readers and writers. They know files and tables, and nothing of what a gene name means."""

from deconv.io.read import read_frame, read_table
from deconv.io.side.cells import read_sheet
from deconv.io.table import Block, Labels, Table

__all__ = ["Block", "Labels", "Table", "read_frame", "read_sheet", "read_table"]
