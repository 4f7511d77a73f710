"""The controller as a service: its store, its HTTP API and its discovery of links."""
