"""The one place that states the release; metadata.txt must agree, and a test checks it."""

VERSION = "0.1.0"
