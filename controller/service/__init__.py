"""The controller as a service: taking users' changes, its HTTP API and its discovery of links."""
