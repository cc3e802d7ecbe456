"""Readers and writers. They know files and tables, and nothing of what a gene name means."""

from deconv.io.read import is_path, read_frame, read_sheet, read_table
from deconv.io.table import Block, Labels, Table

__all__ = ["Block", "Labels", "Table", "is_path", "read_frame", "read_sheet", "read_table"]
