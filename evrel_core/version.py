"""The release number, read by the build and shown to users."""

VERSION = "0.1.0"
