"""Tests of whether cell types go with how long patients live."""
