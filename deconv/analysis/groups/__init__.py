"""Tests of whether groups of samples differ in their cell types."""
