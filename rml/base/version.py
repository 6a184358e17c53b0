"""The version of rml."""

VERSION = "0.2.0"
